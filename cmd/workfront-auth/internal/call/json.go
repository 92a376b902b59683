package call

import (
	"bytes"
	"errors"
	"io"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// newDecoder returns a decoder that checks only the structure of its JSON.
func newDecoder(r io.Reader) *jsontext.Decoder {
	return jsontext.NewDecoder(r, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
}

// newStringDecoder is [newDecoder] for text in memory. A decoder reads a bytes.Buffer in place.
func newStringDecoder(s string) *jsontext.Decoder {
	return newDecoder(bytes.NewBufferString(strings.TrimPrefix(s, "\uFEFF")))
}

// atEnd reports whether only blanks follow the value that d has read.
func atEnd(d *jsontext.Decoder) bool {
	_, err := d.ReadToken()
	return errors.Is(err, io.EOF)
}

// firstByte returns the first byte of s after any blanks and byte-order mark, or 0.
func firstByte(s string) byte {
	if s = strings.TrimLeft(s, "\uFEFF \t\r\n"); s != "" {
		return s[0]
	}
	return 0
}

func looksLikeJSON(s string) bool { return firstByte(s) == '{' || firstByte(s) == '[' }

const punctuation = "{}[],:"

// cutToken splits off the first token of text that is meant as JSON, but need not be
// valid. Workfront takes names with no quotes, and strings in single quotes. A token
// is a mark of punctuation, a run of blanks, a quoted string or a run of other text.
func cutToken(s string) (token, rest string) {
	end := len(s) - len(strings.TrimLeft(s, " \t\r\n"))
	switch {
	case s == "", end > 0:
	case strings.IndexByte(punctuation, s[0]) >= 0:
		end = 1
	case isQuoted(s):
		for end = 1; end < len(s) && s[end] != s[0]; end++ {
			if s[end] == '\\' {
				end++
			}
		}
		end = min(end+1, len(s))
	default:
		if end = strings.IndexAny(s, punctuation); end < 0 {
			end = len(s)
		}
	}
	return s[:end], s[end:]
}

func isQuoted(token string) bool {
	return strings.HasPrefix(token, `"`) || strings.HasPrefix(token, "'")
}

func isBlank(token string) bool { return strings.TrimSpace(token) == "" }
