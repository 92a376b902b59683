package exchange

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/credential/pasted"
	"github.com/workfrontauth/workfrontauth/internal/layer/retry"
	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/token/reply"
)

// An answer is a reply whose body has been read.
type answer struct {
	status int
	header http.Header
	body   []byte
}

// scrub returns only what is safe to print of an answer that has no token.
func (a answer) scrub(secrets []string) *oauth2.RetrieveError {
	line := func(s string) string { return shorten(redact.String(s, secrets...), 200) }
	body := []byte(redact.String(string(a.body), secrets...))
	e := &oauth2.RetrieveError{
		Response: &http.Response{
			StatusCode: a.status,
			Status:     fmt.Sprintf("%d %s", a.status, http.StatusText(a.status)),
			Header:     http.Header{},
			Body:       http.NoBody,
		},
		ErrorCode:        line(reply.Code(body)),
		ErrorDescription: line(reply.Message(body, !isSuccess(a.status))),
	}
	for _, name := range [...]string{"Content-Type", "Date", "Retry-After", "X-Debug-Id"} {
		if value := a.header.Get(name); value != "" {
			e.Response.Header.Set(name, line(value))
		}
	}
	if !isSuccess(a.status) { // A success may hold a token in an unknown shape.
		e.Body = body[:min(len(body), 2048)]
	}
	return e
}

// shorten returns s as one printable line of about n characters at most.
func shorten(s string, n int) string {
	line := []rune(redact.OneLine(s))
	if len(line) > n {
		return string(line[:n]) + "…"
	}
	return string(line)
}

// A signingError is a failure to sign the JWT.
type signingError struct{ error }

func (e signingError) Unwrap() error { return e.error }

// isAboutScopes reports whether err is a refusal of the scopes, and so not of the secret.
func isAboutScopes(err error) bool {
	e, ok := errors.AsType[*oauth2.RetrieveError](err)
	return ok && e.ErrorCode == "invalid_scope"
}

// IsPointlessToRepeat reports whether an exchange right after err would fail the same way.
func IsPointlessToRepeat(err error) bool {
	return IsFinalAnswer(err) || errors.As(err, new(signingError)) || errors.Is(err, pasted.ErrRecord)
}

// Header returns the header of the reply that err is about, or nil.
func Header(err error) http.Header {
	if e, ok := errors.AsType[*oauth2.RetrieveError](err); ok && e.Response != nil {
		return e.Response.Header
	}
	return nil
}

// RetryAfter returns the delay that the server asked for along with err.
func RetryAfter(err error) time.Duration {
	return min(retry.After(Header(err)), retry.MaxAfter)
}

func isSuccess(status int) bool { return status/100 == 2 }
