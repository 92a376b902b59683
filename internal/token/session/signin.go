package session

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/layer/signin"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	"github.com/workfrontauth/workfrontauth/internal/request/replay"
	"github.com/workfrontauth/workfrontauth/internal/token/reply"
)

// minSignInAge is the age up to which a token is not blamed for a redirect to the sign-in page.
const minSignInAge = time.Minute

// AfterSignIn is the layer that waits for a new token after a redirect to the sign-in
// page, and then sends a read once more. It stands above the limiter, so that the call
// holds no slot while it waits. Beneath it, [Reauth] has retired the old token.
//
// A write is never sent again, but waits up to 10 seconds for the new token all the same.
// Its program may exit next, and the user's store must have that token by then. A write
// to the core API has already done that waiting in Reauth, where it keeps its slot.
type AfterSignIn struct {
	Sessions *Holder
	Log      *slog.Logger
	Reads    bool // whether the requests change nothing
	Next     http.RoundTripper
}

// A retiredError is a redirect to the sign-in page for which the token was retired.
type retiredError struct {
	error

	// noToken is how an earlier try to replace that token has failed, if one has. The
	// call then fails at once, or else each such call would wait out the same outage.
	noToken error
}

func (e retiredError) Unwrap() error { return e.error }

// blame retires s for the error of a redirect to the sign-in page, if s is over a minute
// old. This leaves the ration alone, so that a path which takes no token of ours cannot
// keep other calls from getting a new one.
func (h *Holder) blame(s *Session, redirected error) error {
	if reply.Age(s.token) <= minSignInAge {
		return redirected
	}
	return retiredError{redirected, h.retire(s)}
}

// endWrite takes the error of a write. If that has retired the token, it waits for the
// new one. The error that it returns asks no other layer to wait.
func (h *Holder) endWrite(ctx context.Context, err error) error {
	e := attempt.ErrorOf(err)
	retired, ok := e.Err.(retiredError) //nolint:errorlint // One further down is about another request.
	if !ok {
		return err
	}
	if retired.noToken == nil {
		h.awaitRepair(ctx)
	}
	e.Err = retired.error
	return e
}

// RoundTrip implements [http.RoundTripper].
func (a *AfterSignIn) RoundTrip(req *http.Request) (*http.Response, error) {
	began := time.Now()
	resp, err := a.Next.RoundTrip(req)
	retired, ok := attempt.ErrorOf(err).Err.(retiredError) //nolint:errorlint // One further down is about another request.
	switch {
	case !ok:
		return resp, err
	case !a.Reads:
		return nil, a.Sessions.endWrite(req.Context(), err)
	case retired.noToken != nil:
		return nil, notTried(retired.noToken)
	}
	return a.replay(req, began)
}

// replay sends a read again once there is a new token. Whatever comes of that, the
// call has reached the tenant.
func (a *AfterSignIn) replay(req *http.Request, began time.Time) (*http.Response, error) {
	ctx := req.Context()
	if _, err := a.Sessions.next(ctx); err != nil {
		return nil, notTried(err)
	}
	again, err := replay.Rewind(req)
	if err != nil {
		return nil, notTried(err)
	}
	a.Log.InfoContext(ctx, "workfrontauth: replaying after a redirect to the sign-in page", "method", req.Method, "path", req.URL.Path)
	history := attempt.HistoryOf(ctx)
	history.Began, history.Retry = cmp.Or(history.Began, began), true

	resp, err := a.Next.RoundTrip(attempt.With(again, history))
	switch e := attempt.ErrorOf(err); {
	case err == nil:
		attempt.MarkRedirected(req, resp)
		return resp, nil
	case e.Unsent && e.Final:
		return nil, notTried(e.Err)
	default:
		return nil, attempt.Error{Err: e.Err, Final: e.Final}
	}
}

// notTried returns the error of a read that err kept from being sent again.
func notTried(err error) error {
	text := signin.ErrRedirected.Error() + "; it could not be tried with a new token: " + fault.Text(err)
	return attempt.Error{Err: fault.Reword(errors.Join(signin.ErrRedirected, err), text), Final: true}
}
