package workfrontauth

import (
	"fmt"
	"net/http"
	"strings"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/fault"
)

// ErrNotApplied is matched, by [errors.Is], by the error of a call for which the
// tenant provably did nothing: every attempt was unsent, or got a 401 or a 429.
// Such a write can be made again. After any other error it may have happened.
// The cause stays reachable, and a timeout stays one. A read changes nothing,
// so there the kind of error decides, with no proof.
//
// It may be lost when [http.Client.Timeout] ends the call, which keeps only the
// error's text, so use a context's deadline. It is withheld on a later hop of a
// redirect, as an earlier one may have done the work, and for a request that
// gets no token. In these cases a write merely counts as doubtful.
var ErrNotApplied = fault.ErrNotApplied

// An ExchangeError is a reply to the exchange that held no token: a refusal, or
// a 408, 429 or 5xx that outlasted the retries. Its text says what to check.
//
// [errors.As] also matches it to an [*oauth2.RetrieveError]. Neither holds the
// client secret or the JWT, even if the server echoed them.
type ExchangeError struct {
	StatusCode int    // the reply's HTTP status
	Message    string // the server's own words, shortened; may be empty

	advice string
	cause  error
}

func newExchangeError(reply *oauth2.RetrieveError, advice string) error {
	if id := reply.Response.Header.Get("X-Debug-Id"); id != "" {
		advice += "; X-Debug-Id: " + id
	}
	return &ExchangeError{StatusCode: reply.Response.StatusCode, Message: reply.ErrorDescription, advice: advice, cause: reply}
}

func (e *ExchangeError) Error() string {
	text := strings.TrimSpace(fmt.Sprintf("workfrontauth: token exchange failed: %d %s", e.StatusCode, http.StatusText(e.StatusCode)))
	if e.Message != "" {
		text += ": " + strings.TrimSuffix(e.Message, ".")
	}
	if e.advice != "" {
		text += " (" + e.advice + ")"
	}
	return text
}

// Unwrap returns the reply as an [*oauth2.RetrieveError].
func (e *ExchangeError) Unwrap() error { return e.cause }
