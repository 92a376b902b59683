package request

import (
	"cmp"
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/content"
)

// shellFaults lists what shells do to arguments. Each has a test for a parameter, and
// a warning. A file is the cure for all of them, so only typed text is tested. A JSON
// body, or a value that needs no name, is tested under the name [wholeBody] or [bareValue].
var shellFaults = []struct {
	isIn    func(param) bool
	warning string
}{
	{func(p param) bool { return keptQuote(p.name) }, keptQuoteWarning},
	{
		func(p param) bool { return strings.HasSuffix(p.value, "\r") || strings.Contains(p.value, "\r\"") },
		"a value ends in a carriage return (CR), which jq and other programs add on Windows; remove it, as with jq -b or tr -d '\\r'",
	},
	{func(p param) bool { return hasByteOrderMark(p.name) || hasByteOrderMark(p.value) }, "an argument has " + markAdvice},
	{
		changedDollars,
		"a shell, make or systemd seems to have changed the $$ of a term such as $$LIMIT or $$TODAY; " +
			"put the argument in single quotes, with no backslashes, and write $$$$ for $$ in a Makefile or a systemd unit",
	},
	{
		func(p param) bool {
			return p.name == wholeBody && !json.Valid([]byte(p.value)) || takesJSON(p.name) && hasBareValue(p.value)
		},
		"the JSON is not valid, probably as a shell such as PowerShell 5.1 has dropped its double quotes; " + useFile,
	},
}

const (
	wholeBody = "(body)"
	bareValue = "(value)"
	useFile   = "put the JSON alone in a file, and pass that with -d '@file' or --data-urlencode 'updates@file'"
)

// keptQuote reports whether a name starts with a single quote. JSON in quotes has a warning of its own.
func keptQuote(name string) bool {
	return strings.HasPrefix(name, "'") && !strings.HasPrefix(name, "'{")
}

const keptQuoteWarning = "a name starts with a single quote, probably as cmd has kept the quotes; in cmd, put the argument in double quotes"

// hasByteOrderMark reports whether s has the mark of UTF-8, or that of UTF-16 as Windows saves it.
func hasByteOrderMark(s string) bool {
	return strings.Contains(s, "\uFEFF") || strings.Contains(s, "\xFF\xFE")
}

const markAdvice = `a byte-order mark, which Excel and other programs put at the start of a file; save that file without one, as with Excel's "CSV" in place of "CSV UTF-8"`

const (
	// dollarTerm matches what follows the $$ of a value, as in $$TODAYbm-1m or $$USER.ID.
	dollarTerm = `((TODAY|NOW)[be]?[hdwmqy]?([-+ ]\d+[hdwmqy])*|USER\.\w+)`

	// dollarName matches what follows the $$ of a name, as in $$LIMIT or EXISTS:A:$$OBJCODE.
	dollarName = `(LIMIT|FIRST|ROLLUP|OBJCODE|EXISTSMOD)`

	notTwoDollars = `(\$|\${3,})`
)

var (
	// lostDollars matches what becomes of $$ in double quotes. sh puts its process ID
	// there, and PowerShell drops it. PowerShell also keeps the backslashes of \$\$.
	lostDollars = regexp.MustCompile(`(^|EXISTS:[^:=]+:)\d*` + dollarName + `[="]|(=|:\s*")\d*` + dollarTerm + `("|$)|\\\$\\`)

	// miscountedDollars matches a $$ that make or systemd has halved. It also matches
	// the $$$$ that those two need, as that is wrong in a plain script.
	miscountedDollars = regexp.MustCompile(`^` + notTwoDollars + `[A-Z_]+=|[^$]` + notTwoDollars + `(` + dollarName + `|` + dollarTerm + `)\b`)
)

// changedDollars reports whether p seems to have had a $$ that it no longer has. A name
// is lost if make leaves $LIMIT, and a shell then takes that for a variable.
func changedDollars(p param) bool {
	text := p.name + "=" + p.value
	return p.name == "" || lostDollars.MatchString(text) || strings.Contains(text, "$") && miscountedDollars.MatchString(text)
}

// vetArguments warns of what a shell seems to have done to the arguments of r.
func (b *builder) vetArguments(r *Request) {
	_, query, _ := strings.Cut(b.Target, "?")
	params := slices.AppendSeq(slices.Clone(r.fields), decode(query))
	names := slices.Collect(maps.Keys(r.Header)) // These have no typed value to test.
	for _, u := range r.uploads {
		names = append(names, u.field)
	}
	for _, d := range b.Data {
		name, value, isPair := strings.Cut(d.Text, "=")
		switch {
		case d.Encode && isPair:
			params = append(params, param{cmp.Or(name, bareValue), value}) // curl takes =text for a value alone.
		case d.Encode:
			names = append(names, name)
		case strings.HasPrefix(d.Text, "@"), d.Text == "":
		case r.format.IsJSON():
			params = append(params, param{wholeBody, d.Text})
		case b.Get || r.format.IsText():
			params = slices.AppendSeq(params, decode(d.Text))
		}
	}
	if slices.ContainsFunc(names, keptQuote) {
		b.warn(keptQuoteWarning)
	}
	for _, p := range params {
		for _, fault := range shellFaults {
			if fault.isIn(p) {
				b.warn(fault.warning)
				break
			}
		}
	}
}

// hasBareValue reports whether text that is meant as JSON has a string with no
// quotes. Only names may lack them.
func hasBareValue(s string) bool {
	if !content.LooksLikeJSON(s) {
		return strings.HasPrefix(s, "'") // cmd keeps single quotes.
	}
	for last := ""; s != ""; {
		var token string
		if token, s = cutToken(s); isBlank(token) {
			continue
		}
		switch isBare := !isQuoted(token) && !strings.Contains(punctuation, token); {
		case !isBare:
		case strings.HasPrefix(s, ":"): // It is a name, unless it follows one, as the hour of a time does.
			if last == ":" {
				return true
			}
		case !json.Valid([]byte(token)):
			return true
		}
		last = token
	}
	return false
}

const noFormWarning = "the data for -d is neither a form of name=value nor JSON, which starts with { or [; " +
	"cmd may have kept its single quotes, or a comment or a Markdown fence may come first; " + useFile
