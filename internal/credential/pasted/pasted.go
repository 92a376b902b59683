// Package pasted undoes what editors, shells and .env files do to a value.
package pasted

import (
	"encoding/base64"
	"encoding/json"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf16"
)

// Decode returns data as UTF-8. It recognizes UTF-16 by its byte-order mark,
// or else by the zero bytes that make up half of it when it is ASCII.
func Decode[T string | []byte](data T) string {
	s := string(data)
	var zeros [2]int // the zero bytes at even and at odd offsets
	for i := strings.IndexByte(s, 0); 0 <= i && i < len(s); i++ {
		if s[i] == 0 {
			zeros[i%2]++
		}
	}
	switch many := len(s) * 2 / 5; {
	case strings.HasPrefix(s, "\xFF\xFE"), zeros[1] > many:
		return fromUTF16(s, 1)
	case strings.HasPrefix(s, "\xFE\xFF"), zeros[0] > many:
		return fromUTF16(s, 0)
	}
	return s
}

// fromUTF16 decodes s, in which each unit has its high byte at the offset high.
func fromUTF16(s string, high int) string {
	unit := func(i int) rune { return rune(s[i+high])<<8 | rune(s[i+1-high]) }
	var out strings.Builder
	out.Grow(len(s) / 2)
	for i := 0; i+1 < len(s); i += 2 {
		r := unit(i)
		if utf16.IsSurrogate(r) && i+3 < len(s) {
			if r = utf16.DecodeRune(r, unit(i+2)); r != unicode.ReplacementChar {
				i += 2
			}
		}
		out.WriteRune(r)
	}
	return out.String()
}

// Path matches what looks like the path of a file.
var Path = regexp.MustCompile(`^.{0,250}([/\\].{1,60}|\.\w{2,4})$`)

var quotes = [][2]string{{`"`, `"`}, {`'`, `'`}, {"“", "”"}, {"‘", "’"}}

// Trim removes what surrounds a value: white space, invisible characters such
// as a byte-order mark, and matching quotes.
func Trim(s string) string {
	s = strings.TrimFunc(s, func(r rune) bool {
		return unicode.IsSpace(r) || unicode.In(r, unicode.Cc, unicode.Cf)
	})
	for _, q := range quotes {
		if rest, ok := strings.CutPrefix(s, q[0]); ok {
			if inner, ok := strings.CutSuffix(rest, q[1]); ok {
				return Trim(inner)
			}
		}
	}
	return s
}

// List returns the items of a list in brackets, or nil if s is none. The items'
// quotes may be JSON's, or may have been dropped or escaped by a shell.
func List(s string) (items []string) {
	if !strings.HasPrefix(s, "[") || !strings.HasSuffix(s, "]") {
		return nil
	}
	var raw []string
	if json.Unmarshal([]byte(s), &raw) != nil {
		raw = strings.Split(strings.ReplaceAll(s[1:len(s)-1], `\"`, `"`), ",")
	}
	for _, item := range raw {
		if item = Trim(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// FromBase64 decodes the base64 characters in s and skips all others. Damage
// shows later, when the result is parsed.
func FromBase64(s string) []byte {
	s = strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' || 'a' <= r && r <= 'z' || '0' <= r && r <= '9' || r == '+' || r == '/' {
			return r
		}
		return -1
	}, s)
	data, _ := base64.RawStdEncoding.DecodeString(s) // at worst the last character is left over
	return data
}

var urlAlphabet = strings.NewReplacer("-", "+", "_", "/")

// FromAnyBase64 is [FromBase64] for text that may be in the URL alphabet.
func FromAnyBase64(s string) []byte { return FromBase64(urlAlphabet.Replace(s)) }
