package call

import (
	"encoding/json"
	"errors"
	"io"
	"net/url"
	"regexp"
	"strings"
	"unicode/utf8"
)

// A param is a parameter as the server decodes it.
type param struct{ name, value string }

// decode returns the parameters of a query or a form, in order. Unlike
// [url.ParseQuery], it drops none.
func decode(encoded string) (params []param) {
	for piece := range strings.SplitSeq(encoded, "&") {
		if name, value, _ := strings.Cut(piece, "="); piece != "" {
			params = append(params, param{unescape(name), unescape(value)})
		}
	}
	return params
}

func unescape(s string) string {
	s, _ = url.QueryUnescape(escape(s, badInForm)) // which leaves no bad escape
	return s
}

// Each of these matches an escape, or a character that must not stand bare.
var (
	badInQuery = regexp.MustCompile(`%[[:xdigit:]]{2}|[^\w.~!$&()*+,/:=?@-]`) // a # would cut a value short
	badInForm  = regexp.MustCompile(`%[[:xdigit:]]{2}|[%;]`)                  // some servers drop a parameter that has one
	badInName  = regexp.MustCompile(`%[[:xdigit:]]{2}|[^\w.~$:-]`)
)

// escape escapes the bad characters in s, and leaves the escapes that it has.
func escape(s string, bad *regexp.Regexp) string {
	return bad.ReplaceAllStringFunc(s, func(s string) string {
		if len(s) == 3 && s[0] == '%' {
			return s
		}
		return escapeAll(s)
	})
}

func escapeAll(s string) string { return strings.ReplaceAll(url.QueryEscape(s), "+", "%20") }

// A chunk is a part of a query or a form. An & stands between one and the next.
type chunk struct {
	text   string
	source source
}

// A source is where a chunk came from.
type source int

const (
	typed   source = iota // an argument, which its user has encoded
	saved                 // a file, likewise
	encoded               // --data-urlencode
)

func join(chunks []chunk) string {
	texts := make([]string, len(chunks))
	for i, c := range chunks {
		texts[i] = c.text
	}
	return strings.Join(texts, "&")
}

const useEncode = "pass the value with --data-urlencode 'name=value', and add -G to put it in the query"

// wildcard matches a search term such as %2026%, which begins like an escape.
var wildcard = regexp.MustCompile(`^%[[:xdigit:]]{2}.*%$`)

// vet looks at a query or a form for text that the server would not decode as its
// user meant. It refuses such text for the core API, and otherwise warns, as
// another API may take it in another way.
func (b *builder) vet(chunks []chunk, isUTF8, core bool) error {
	afterValue := false
	for _, c := range chunks {
		if c.source == typed && strings.Contains(c.text, "+") {
			b.warn("the server takes a + for a space; if you meant a plus, " + useEncode)
		}
		if c.source == saved && strings.ContainsAny(c.text, "\r\n") {
			b.warn("the file for -d goes as parameters, and a line end in it becomes part of one; put them all on one line")
		}
		pieces := strings.Split(c.text, "&")
		for i, piece := range pieces {
			name, value, hasValue := strings.Cut(piece, "=")
			if wildcard.MatchString(value) {
				b.warn("the server takes a % and two hex digits for an escape; if you meant a wildcard, " + useEncode)
			}
			fault, exact := "", c.source == encoded
			switch {
			case !exact && i+1 < len(pieces) && isCutShort(unescape(name), unescape(value)):
				fault = "an & has cut short the JSON in " + unescape(name)
			case afterValue && !hasValue && piece != "":
				fault = "a piece after an & has no =, so the & seems to be part of a value"
			case !isUTF8 || utf8.ValidString(unescape(piece)):
			case exact && utf8.ValidString(unescape(name)):
				b.warn("a value for --data-urlencode is not UTF-8, and is sent as it is")
			default:
				fault = "a parameter does not decode to UTF-8, as happens if a % stands for itself, which must be written %25"
			}
			if fault != "" && core {
				return misuse(fault + "; " + useEncode)
			} else if fault != "" {
				b.warn(fault + "; " + useEncode)
			}
			afterValue = afterValue || hasValue
		}
	}
	return nil
}

// isCutShort reports whether a parameter that takes JSON has only the start of
// it. Workfront also takes JSON with no quotes around its names, so not all that
// is invalid has been cut.
func isCutShort(name, value string) bool {
	closer := map[byte]string{'{': "}", '[': "]"}[firstByte(value)]
	if name != "updates" && name != "filters" || closer == "" {
		return false
	}
	err := json.NewDecoder(strings.NewReader(value)).Decode(new(json.RawMessage))
	return errors.Is(err, io.ErrUnexpectedEOF) || err != nil && !strings.HasSuffix(strings.TrimSpace(value), closer)
}

// firstByte returns the first byte of s after any blanks and byte-order mark, or 0.
func firstByte(s string) byte {
	if s = strings.TrimLeft(s, "\uFEFF \t\r\n"); s != "" {
		return s[0]
	}
	return 0
}

func looksLikeJSON(s string) bool { return firstByte(s) == '{' || firstByte(s) == '[' }
