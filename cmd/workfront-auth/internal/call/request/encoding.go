package request

import (
	"iter"
	"strings"
)

// A param is a parameter as the server decodes it.
type param struct{ name, value string }

// decode yields the parameters of a query or a form, in order. Unlike
// [net/url.ParseQuery], it drops none.
func decode(encoded string) iter.Seq[param] { return decodeOnly(encoded, anyName) }

func anyName(string) bool { return true }

// decodeOnly is like [decode], but spends no time on the values of other names.
func decodeOnly(encoded string, isWanted func(name string) bool) iter.Seq[param] {
	return func(yield func(param) bool) {
		for piece := range strings.SplitSeq(encoded, "&") {
			name, value, _ := strings.Cut(piece, "=")
			if name = unescape(name); piece != "" && isWanted(name) && !yield(param{name, unescape(value)}) {
				return
			}
		}
	}
}

const hexDigits = "0123456789ABCDEF"

// hexValue returns the value of a hex digit, or -1.
func hexValue(c byte) int {
	switch {
	case '0' <= c && c <= '9':
		return int(c - '0')
	case 'a' <= c && c <= 'f':
		return int(c-'a') + 10
	case 'A' <= c && c <= 'F':
		return int(c-'A') + 10
	}
	return -1
}

func startsWithEscape(s string) bool {
	return len(s) > 2 && s[0] == '%' && hexValue(s[1]) >= 0 && hexValue(s[2]) >= 0
}

// unescape decodes s. A % that begins no escape stands for itself.
func unescape(s string) string {
	if strings.IndexByte(s, '%') < 0 && strings.IndexByte(s, '+') < 0 {
		return s
	}
	var out strings.Builder
	out.Grow(len(s))
	for i := 0; i < len(s); i++ {
		switch c := s[i]; {
		case c == '+':
			out.WriteByte(' ')
		case c == '%' && startsWithEscape(s[i:]):
			out.WriteByte(byte(hexValue(s[i+1])<<4 | hexValue(s[i+2])))
			i += 2
		default:
			out.WriteByte(c)
		}
	}
	return out.String()
}

// An encoding says which bytes must be escaped in some part of a request.
type encoding struct {
	isBad        [256]bool
	keepsEscapes bool // whether the text may have escapes already
}

var (
	valueEncoding = allBut("", false)
	nameEncoding  = allBut("$:", true)
	queryEncoding = allBut("!$&()*+,/:=?@", true) // A # would cut a value short.

	// Some servers drop a parameter of a form that has a bare % or ;.
	formEncoding = &encoding{isBad: [256]bool{'%': true, ';': true}, keepsEscapes: true}
)

// allBut returns the encoding that escapes all but the unreserved bytes and these.
func allBut(bare string, keepsEscapes bool) *encoding {
	e := &encoding{keepsEscapes: keepsEscapes}
	for c := range e.isBad {
		e.isBad[c] = strings.IndexByte("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.~-"+bare, byte(c)) < 0
	}
	return e
}

func (e *encoding) escape(s string) string {
	needsEscape := func(i int) bool { return e.isBad[s[i]] && (!e.keepsEscapes || !startsWithEscape(s[i:])) }
	size := len(s)
	for i := range len(s) {
		if needsEscape(i) {
			size += 2
		}
	}
	if size == len(s) {
		return s
	}
	out := make([]byte, 0, size)
	for i := range len(s) {
		if c := s[i]; needsEscape(i) {
			out = append(out, '%', hexDigits[c>>4], hexDigits[c&15])
		} else {
			out = append(out, c)
		}
	}
	return string(out)
}
