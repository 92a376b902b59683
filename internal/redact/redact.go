// Package redact removes secrets from text that came from elsewhere, such as
// a server's echo of the request.
package redact

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Mark stands where a secret was.
const Mark = "[redacted]"

const (
	// jwt matches a JWT or any start of one: its JSON opens with `{"`.
	jwt = `eyJ[\w.-]{8,}`

	// escape matches whatever may stand for a character that is not a letter
	// or a digit. Which one it spells is beside the point: the rest of the
	// secret has to match around it.
	escape = `[+ ]|[%\\&][\w%\\&#;]{0,24}`
)

// A Redactor removes JWTs and a given set of secrets.
type Redactor struct {
	pattern *regexp.Regexp // nil if the secrets are too long to search for
}

// New returns a Redactor that finds the secrets as they are, and with their
// characters escaped as in a URL, JSON or HTML, once or several times over.
func New(secrets ...string) Redactor {
	var expr strings.Builder
	expr.WriteString(jwt)
	for _, secret := range secrets {
		if secret != "" {
			expr.WriteByte('|')
		}
		for _, r := range secret {
			if r < utf8.RuneSelf && (unicode.IsLetter(r) || unicode.IsDigit(r)) {
				fmt.Fprintf(&expr, `(?:%c|(?i:%%%[1]x))`, r)
			} else {
				fmt.Fprintf(&expr, `(?:(?:%s)?%s|%[1]s)`, escape, regexp.QuoteMeta(string(r)))
			}
		}
	}
	pattern, err := regexp.Compile(expr.String())
	if err != nil {
		return Redactor{}
	}
	pattern.Longest()
	return Redactor{pattern}
}

// String returns s without the secrets.
func (r Redactor) String(s string) string {
	if r.pattern == nil {
		return Mark
	}
	return r.pattern.ReplaceAllLiteralString(s, Mark)
}

// Error returns err itself if its text is clean, and otherwise an error with
// clean text that wraps it.
func (r Redactor) Error(err error) error {
	if text := r.String(err.Error()); text != err.Error() {
		return &redactedError{text, func() error { return err }}
	}
	return err
}

type redactedError struct {
	text  string
	cause func() error // a func, which no fmt verb looks into
}

func (e *redactedError) Error() string { return e.text }
func (e *redactedError) Unwrap() error { return e.cause() }
