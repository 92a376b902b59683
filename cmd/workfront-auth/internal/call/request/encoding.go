package request

import (
	"iter"
	"net/url"
	"strings"

	"github.com/workfrontauth/workfrontauth/internal/request/intent"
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

// unescape decodes s. A % that begins no escape stands for itself.
func unescape(s string) string {
	plain, err := url.QueryUnescape(s)
	if err != nil {
		plain, _ = url.QueryUnescape(formEncoding.escape(s))
	}
	return plain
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
	needsEscape := func(i int) bool { return e.isBad[s[i]] && (!e.keepsEscapes || !intent.StartsWithEscape(s[i:])) }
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
