package workfrontauth

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"unicode"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/reply"
)

// An ExchangeError is a reply to the JWT exchange that held no token: a
// refusal, or a 429 or 5xx that outlasted the retries. A call that fails with
// it did no work.
//
// [errors.As] also matches it to an [*oauth2.RetrieveError]. Neither holds the
// client secret or the JWT, even if the server echoed them.
type ExchangeError struct {
	StatusCode int    // the reply's HTTP status
	Message    string // the server's own words, shortened; may be empty

	cause error
}

func (e *ExchangeError) Error() string {
	summary := strings.TrimSpace(fmt.Sprintf("%d %s", e.StatusCode, http.StatusText(e.StatusCode)))
	if e.Message != "" {
		summary += ": " + strings.TrimSuffix(e.Message, ".")
	}
	advice := "check the client ID and secret, the customer ID (not the client ID), and that the user ID is of the user who added this key's certificate"
	switch status := e.StatusCode; {
	case isPassing(status):
		advice = "Workfront is busy or down; try again later"
	case isSuccess(status):
		advice = "the reply has no access_token; check the domain, and any proxy on the way"
	case status < http.StatusBadRequest, status == http.StatusNotFound, status == http.StatusMethodNotAllowed:
		advice = "check the domain against Setup > System > Customer Info"
	}
	return fmt.Sprintf("workfrontauth: token exchange failed: %s (%s)", summary, advice)
}

// Unwrap returns the reply as an [*oauth2.RetrieveError].
func (e *ExchangeError) Unwrap() error { return e.cause }

// newExchangeError keeps only what is safe to print of resp and its body.
func newExchangeError(resp *http.Response, body []byte, secrets redact.Redactor) *ExchangeError {
	clean := []byte(secrets.String(string(body)))
	message := shorten(secrets.String(reply.Message(clean, !isSuccess(resp.StatusCode))), 200)
	cause := &oauth2.RetrieveError{
		// A copy, because resp.Request holds the form.
		Response: &http.Response{
			StatusCode: resp.StatusCode,
			Status:     fmt.Sprintf("%d %s", resp.StatusCode, http.StatusText(resp.StatusCode)),
			Header:     http.Header{},
			Body:       http.NoBody,
		},
		ErrorCode:        shorten(secrets.String(reply.Code(clean)), 200),
		ErrorDescription: message,
	}
	for _, name := range [...]string{"Content-Type", "Date", "Retry-After"} {
		if value := resp.Header.Get(name); value != "" {
			cause.Response.Header.Set(name, secrets.String(value))
		}
	}
	if !isSuccess(resp.StatusCode) { // which may hold a token in an unknown shape
		cause.Body = clean[:min(len(clean), 2048)]
	}
	return &ExchangeError{StatusCode: resp.StatusCode, Message: message, cause: cause}
}

// shorten returns s as one printable line of about n characters at most.
func shorten(s string, n int) string {
	words := strings.FieldsFunc(s, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) })
	line := []rune(strings.Join(words, " "))
	if len(line) > n {
		return string(line[:n]) + "…"
	}
	return string(line)
}

// isRefusal reports whether err is an answer that asking again would repeat.
func isRefusal(err error) bool {
	e, ok := errors.AsType[*ExchangeError](err)
	return ok && !isPassing(e.StatusCode)
}

// replyHeader returns the header of the reply that err is about, or nil.
func replyHeader(err error) http.Header {
	if retrieve, ok := errors.AsType[*oauth2.RetrieveError](err); ok && retrieve.Response != nil {
		return retrieve.Response.Header
	}
	return nil
}

func isSuccess(status int) bool { return status/100 == 2 }
