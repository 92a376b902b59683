package request

import (
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/content"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
	"github.com/workfrontauth/workfrontauth/internal/request/intent"
)

// A chunk is a part of a query or a form. An & stands between one and the next.
type chunk struct {
	text   string
	source source
}

// A source is where a chunk came from.
type source int

const (
	typed   source = iota // an argument, which its user has encoded
	saved                 // a file, which its user has encoded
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

// isWildcard reports whether value is a search term such as %2026%, which begins like an escape.
func isWildcard(value string) bool {
	return intent.StartsWithEscape(value) && strings.HasSuffix(value, "%")
}

// vet looks at a query or a form for text that the server would not decode as its
// user meant. It refuses such text for the core API, and otherwise warns, as
// another API may take it in another way.
func (b *builder) vet(chunks []chunk, isUTF8, core bool) error {
	afterValue := false
	for _, c := range chunks {
		if c.source == typed && strings.Contains(c.text, "+") {
			b.warn("the server takes a + for a space; if you meant a plus, " + useEncode)
		}
		if c.source == saved && strings.ContainsAny(c.text, "\r\n") && !isNoForm(c.text) {
			b.warn("the file for -d goes as parameters, and a line end in it becomes part of one; put them all on one line")
		}
		for rest, hasNext := c.text, true; hasNext; {
			var piece string
			piece, rest, hasNext = strings.Cut(rest, "&")
			name, value, hasValue := strings.Cut(piece, "=")
			if isWildcard(value) {
				b.warn("the server takes a % and two hex digits for an escape; if you meant a wildcard, " + useEncode)
			}
			name, value = unescape(name), unescape(value)
			fault, exact := "", c.source == encoded
			switch {
			case !exact && hasNext && isCutShort(name, value):
				fault = "an & has cut short the JSON in " + name
			case afterValue && !hasValue && piece != "":
				fault = "a piece after an & has no =, so the & seems to be part of a value"
			case !isUTF8 || utf8.ValidString(name) && utf8.ValidString(value):
			case exact && utf8.ValidString(name):
				b.warn("a value for --data-urlencode is not UTF-8, and is sent as it is")
			default:
				fault = "a parameter does not decode to UTF-8, as happens if a % stands for itself, which must be written %25"
			}
			if fault != "" && core {
				return exit.Misused(fault + "; " + useEncode)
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
	if !takesJSON(name) || !content.LooksLikeJSON(value) {
		return false
	}
	closer := "}"
	if content.FirstByte(value) == '[' {
		closer = "]"
	}
	err := content.NewStringDecoder(value).SkipValue()
	return errors.Is(err, io.ErrUnexpectedEOF) || err != nil && !strings.HasSuffix(strings.TrimSpace(value), closer)
}
