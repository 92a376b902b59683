package workfrontauth

import (
	"fmt"
	"net/http"
	"strings"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/layer/signin"
)

// ErrNotApplied reports that a failed call did nothing, so that a write can
// safely be made again. Test for it with [errors.Is]. An error matches it if
// every attempt of the call was never sent, or was answered with a 401 or a 429.
// The error still matches its cause, and a timeout is still a timeout. The
// request's body may have been read, so give the next call a new one.
//
// After any other error, a write may have been applied. The same goes for three
// cases in which the error does not match although nothing may have happened:
//
//   - [http.Client.Timeout] ended the call. The client may then keep only the
//     error's text, so use a context's deadline instead.
//   - The call had been redirected. A server may apply a write and then redirect,
//     and the error is only about the last request.
//   - The request was one that gets no token.
//
// [Config.Base] may refuse a request with an error that wraps ErrNotApplied, as a
// circuit breaker would. If the request had no connection, that attempt counts as
// never sent, and the call is not retried. If it had one, the error counts as any
// other would. A read's first attempt is usually not traced, so Base is believed there.
//
// Use ErrNotApplied only for writes. A read may match it even if it was sent.
//
// On Go 1.26, ErrNotApplied can be wrong for a write that has no body. See
// "The exception on Go 1.26" in docs/faults.md.
var ErrNotApplied = fault.ErrNotApplied

// ErrSignInRedirect reports that a call which began with the token was redirected to
// Workfront's or Adobe's sign-in page, at any hop. Its path may not take this kind of
// token. Test for it with [errors.Is].
//
// If the redirected request had a token that is over a minute old, the token is replaced,
// and a read is sent once more before it fails. A write is never sent again, and may have
// been applied. A call that was sent to sign in never matches [ErrNotApplied].
var ErrSignInRedirect = signin.ErrRedirected

// An ExchangeError reports that a request for a token was answered, but not with
// a token. The token service may have refused the credential, or may have been
// down for all the retries, or a proxy may have answered in its place. The
// error's text says which is likely, and what to check.
//
// [errors.As] also finds an [*oauth2.RetrieveError] in it. Neither error holds
// the client secret or the JWT, even if the server echoed them.
type ExchangeError struct {
	// StatusCode is the HTTP status of the answer.
	StatusCode int

	// Message is the server's own explanation, or the title of its page. It is
	// shortened, and may be empty.
	Message string

	// Refused reports that the token service itself refused the credential, so
	// that someone probably has to fix it. For a Server-to-Server credential, that
	// is a 400 or a 401 with the code invalid_client, unauthorized_client or
	// invalid_scope. For a JWT application, it is a 400, a 401 or a 403 whose JSON
	// has an "error". False does not prove that the credential is good.
	Refused bool

	advice string
	cause  error
}

func newExchangeError(reply *oauth2.RetrieveError, refused bool, advice string) error {
	if id := reply.Response.Header.Get("X-Debug-Id"); id != "" {
		advice += "; X-Debug-Id: " + id
	}
	return &ExchangeError{StatusCode: reply.Response.StatusCode, Message: reply.ErrorDescription, Refused: refused, advice: advice, cause: reply}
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
