package request

import (
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/workfrontauth/workfrontauth/internal/redact"
)

// A dry run hides the value of each parameter and JSON key whose name ends in one of these.
var secretWords = []string{"password", "token", "secret", "apikey", "sessionid"}

func isSecret(name string) bool {
	name = strings.ToLower(strings.TrimSpace(name))
	return slices.ContainsFunc(secretWords, func(word string) bool { return strings.HasSuffix(name, word) })
}

// A hider hides secrets. A value may itself hold JSON or a URL, as a batch's uri
// does. The hider's number is how many such levels it may still look into.
type hider int

const hide hider = 6

func (h hider) inParam(p param) param {
	name := h.inValue(p.name) // JSON that was sent as a form by mistake becomes a name.
	if isSecret(p.name) || name != p.name && p.value != "" {
		return param{name, redact.Mark}
	}
	return param{name, h.inValue(p.value)}
}

func (h hider) inValue(s string) string {
	switch i := strings.IndexAny(s, "{[?"); {
	case i < 0:
		return s
	case h == 0:
		if lower := strings.ToLower(s); slices.ContainsFunc(secretWords, func(word string) bool { return strings.Contains(lower, word) }) {
			return redact.Mark
		}
		return s
	case s[i] == '?':
		return s[:i+1] + (h - 1).inQuery(s[i+1:])
	default:
		return s[:i] + (h - 1).inJSON(s[i:])
	}
}

func (h hider) inQuery(query string) string {
	encode := func(original, decoded, hidden string) string {
		switch {
		case hidden == decoded:
			return original
		case original == decoded:
			return hidden
		}
		return strings.ReplaceAll(valueEncoding.escape(hidden), valueEncoding.escape(redact.Mark), redact.Mark)
	}
	var out strings.Builder
	for piece := range strings.SplitSeq(hideAcrossPieces(query), "&") {
		name, value, hasValue := strings.Cut(piece, "=")
		p := param{unescape(name), unescape(value)}
		hidden := h.inParam(p)
		if out.WriteString("&" + encode(name, p.name, hidden.name)); hasValue {
			out.WriteString("=" + encode(value, p.value, hidden.value))
		}
	}
	return out.String()[1:]
}

// hideAcrossPieces hides the secrets of JSON that stands unescaped in a query or a
// form. An & in that JSON would otherwise part a key from its object.
func hideAcrossPieces(encoded string) string {
	i := strings.IndexByte(encoded, '{')
	if i < 0 {
		return encoded
	}
	return encoded[:i] + hideKeys(encoded[i:], func(token, _ string) string { return token })
}

func (h hider) inJSON(s string) string { return hideKeys(s, h.inToken) }

// hideKeys hides the values of the secret keys in s, and passes other tokens through
// edit. It takes s for JSON whether or not it is valid.
func hideKeys(s string, edit func(token, text string) string) string {
	var (
		out         strings.Builder
		token, last string // last is the text of the latest token that was not blank
		hasObject   bool
	)
	for s != "" {
		token, s = cutToken(s)
		text := textOf(token)
		hasObject = hasObject || token == "{"
		switch {
		case token == ":" && hasObject && isSecret(last):
			rest := strings.TrimLeft(s, " \t\r\n")
			out.WriteString(token + s[:len(s)-len(rest)] + strconv.Quote(redact.Mark))
			s = afterValue(rest)
		case len(token) == 1:
			out.WriteString(token)
		default:
			out.WriteString(edit(token, text))
		}
		if !isBlank(token) {
			last = text
		}
	}
	return out.String()
}

func (h hider) inToken(token, text string) string {
	switch hidden := h.inValue(text); {
	case hidden == text:
		return token
	case isQuoted(token):
		return strconv.Quote(hidden)
	default:
		return hidden
	}
}

// textOf returns what a token stands for, without its quotes and escapes.
func textOf(token string) string {
	if strings.Contains(token, `\`) {
		if text, err := jsontext.AppendUnquote(nil, token); err == nil {
			return string(text)
		}
	}
	return strings.Trim(token, `"'\ `)
}

// afterValue returns what follows the JSON value with which s begins.
func afterValue(s string) string {
	for depth := 0; s != ""; {
		token, rest := cutToken(s)
		switch token {
		case "{", "[":
			depth++
		case "}", "]":
			depth--
		}
		if depth < 0 || depth == 0 && token == "," {
			break
		}
		s = rest
	}
	return s
}
