// Package redact removes secrets from text that came from elsewhere, such as
// a server's echo of the request.
package redact

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/workfrontauth/workfrontauth/internal/fault"
)

// Mark stands where a secret was.
const Mark = "[redacted]"

var (
	// jwt matches a JWT or any start of one: its JSON opens with `{"`.
	jwt = regexp.MustCompile(`^eyJ[\w.-]{8,}`)

	// escape matches the most that may stand for a character that is not a
	// letter or a digit. Which one it spells is beside the point: the rest of
	// the secret has to match around it.
	escape = regexp.MustCompile(`^(?:[+ ]|[%\\&][\w%\\&#;]{0,24})`)

	query = regexp.MustCompile(`\?[^\s"]+`)
)

// String returns s without JWTs and without the secrets. It finds these as
// they are, and escaped as in a URL, JSON or HTML, once or several times over.
func String(s string, secrets ...string) string {
	var clean strings.Builder
	for s != "" {
		n := 0
		if strings.HasPrefix(s, "eyJ") {
			n = len(jwt.FindString(s))
		}
		for _, secret := range secrets {
			if secret != "" && (s[0] == secret[0] || strings.IndexByte(`%\&+ `, s[0]) >= 0) {
				n = max(n, spelling(s, secret))
			}
		}
		if n > 0 {
			clean.WriteString(Mark)
		} else {
			clean.WriteByte(s[0])
		}
		s = s[max(n, 1):]
	}
	return clean.String()
}

// Error returns err itself if its text is clean, and otherwise an error with
// clean text that wraps it.
func Error(err error, secrets ...string) error {
	if text := String(err.Error(), secrets...); text != err.Error() {
		return fault.Reword(err, text)
	}
	return err
}

// spelling returns the length of the longest start of s that spells secret,
// or 0. A regexp would do, but one for a long token costs megabytes.
func spelling(s, secret string) int {
	ends, next := make([]int, 1, 32), make([]int, 0, 32) // where the characters so far can end
	for secret != "" {
		r, size := utf8.DecodeRuneInString(secret)
		char := secret[:size]
		for _, at := range ends {
			rest := s[at:]
			if strings.HasPrefix(rest, char) {
				next = append(next, at+size)
			}
			if r >= utf8.RuneSelf || !unicode.IsLetter(r) && !unicode.IsDigit(r) {
				for n := len(escape.FindString(rest)); n > 0; n-- {
					next = append(next, at+n)
					if strings.HasPrefix(rest[n:], char) { // An escape may end in the character itself, as `\/` does.
						next = append(next, at+n+size)
					}
				}
			} else if len(rest) >= 3 && rest[0] == '%' && strings.EqualFold(rest[1:3], fmt.Sprintf("%x", r)) {
				next = append(next, at+3)
			}
		}
		if len(next) == 0 {
			return 0
		}
		slices.Sort(next)
		ends, next, secret = slices.Compact(next), ends[:0], secret[size:]
	}
	return ends[len(ends)-1]
}

// Queries returns s, which may quote URLs, without their query strings.
func Queries(s string) string { return query.ReplaceAllString(s, "") }

// OneLine returns s with one space in place of each run of blanks and unprintable characters.
func OneLine(s string) string {
	return strings.Join(strings.FieldsFunc(s, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }), " ")
}
