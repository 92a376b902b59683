package session

import (
	"log/slog"
	"net/http"
	"sync/atomic"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/layer/signin"
	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	"github.com/workfrontauth/workfrontauth/internal/request/intent"
	"github.com/workfrontauth/workfrontauth/internal/request/replay"
)

// Reauth waits for a session under the request's context, which
// [oauth2.Transport] would not.
//
// A call that gets a 401 is replayed once, with a new token. Tokens that do not
// help are rationed, ten at once and then one every 30 seconds, and meanwhile
// the replay uses the current token. A token has helped if the replay that
// asked for it got any status but 401.
//
// After a redirect to the sign-in page, it may retire the token. A write to the core
// API then waits here for the new one, and so keeps its slot. That API is known to take
// the token, so the token is probably dead, and a free slot would send the next write
// out on it. Any other call gives its slot up, and waits in [AfterSignIn].
//
// A call that cannot be replayed waits up to 10 seconds for the new token all
// the same. Its program may exit next, and the user's store must have that token
// by then.
type Reauth struct {
	Sessions *Holder
	Counts   *Counts
	Log      *slog.Logger
	Reads    bool // whether the requests change nothing

	// Next sends a request with the token of one session.
	Next func(oauth2.TokenSource, *http.Request) (*http.Response, error)
}

// Counts are the totals of the requests that [Reauth] sends.
type Counts struct {
	Retries      atomic.Int64 // sent again, here or by a layer above
	Unauthorized atomic.Int64 // answered 401
}

// RoundTrip implements [http.RoundTripper].
func (r *Reauth) RoundTrip(req *http.Request) (*http.Response, error) {
	ctx := req.Context()
	s, err := r.Sessions.Get(ctx)
	if err != nil {
		return attempt.Fail(req, err) // the exchange has had its own retries
	}
	resp, err := r.send(s, req, attempt.HistoryOf(ctx).Retry)
	if err == nil && isUnauthorized(req, resp) {
		resp, err = r.after401(s, req, resp)
	}
	if err != nil && !r.Reads && intent.IsCore(req.URL) {
		return nil, r.Sessions.endWrite(ctx, err)
	}
	return resp, err
}

// after401 replays req, which got resp in the session s.
func (r *Reauth) after401(s *Session, req *http.Request, resp *http.Response) (*http.Response, error) {
	ctx := req.Context()
	charged, denied := r.Sessions.reject(s)
	if denied {
		r.warn(s, req)
	}
	again, err := replay.Rewind(req)
	if err != nil {
		replay.LogNoReplay(ctx, r.Log, err, about(req)...)
		r.Sessions.awaitRepair(ctx)
		return resp, nil
	}
	r.Log.LogAttrs(ctx, slog.LevelInfo, "workfrontauth: replaying after a 401", about(req)...)
	replay.BufferResponse(ctx, resp)
	if resp, err = r.replay(again, s); charged && err == nil && resp.StatusCode != http.StatusUnauthorized {
		r.Sessions.refund()
	}
	return resp, err
}

// warn says, once for each session, that s is a new one and has not helped req.
func (r *Reauth) warn(s *Session, req *http.Request) {
	if !s.warned.Swap(true) {
		r.Log.LogAttrs(req.Context(), slog.LevelWarn, "workfrontauth: a new token did not cure a 401; "+
			"the credential may be for another environment, or this API may not take this kind of token", about(req)...)
	}
}

// about describes a request that got a 401, for the log.
func about(req *http.Request) []slog.Attr {
	return []slog.Attr{slog.String("method", req.Method), slog.String("path", req.URL.Path), slog.Int("status", http.StatusUnauthorized)}
}

// isUnauthorized reports whether resp turned req away for its token.
func isUnauthorized(req *http.Request, resp *http.Response) bool {
	return resp.StatusCode == http.StatusUnauthorized && !attempt.Redirected(req, resp)
}

// replay sends req in the session after old, or for want of one in the current.
func (r *Reauth) replay(req *http.Request, old *Session) (*http.Response, error) {
	s, noToken := r.Sessions.next(req.Context())
	if noToken != nil {
		if s = r.Sessions.usable(); s == nil || req.Context().Err() != nil {
			return attempt.Fail(req, noToken)
		}
	}
	resp, err := r.send(s, req, true)
	switch {
	case err != nil || !isUnauthorized(req, resp):
	case noToken != nil:
		replay.BufferResponse(req.Context(), resp)
		return nil, attempt.Error{Err: noToken, Unsent: true, Final: true} // The failed exchange explains more than the 401 does.
	case s != old:
		r.warn(s, req)
	}
	return resp, err
}

func (r *Reauth) send(s *Session, req *http.Request, again bool) (*http.Response, error) {
	resp, err := r.Next(s.reuse, req)
	if abandoned := attempt.ErrorOf(err).Unsent && req.Context().Err() != nil; again && !abandoned {
		r.Counts.Retries.Add(1)
	}
	if err != nil {
		e := attempt.ErrorOf(err)
		e.Err = redact.Error(e.Err, s.token.AccessToken)
		if signin.Ended(req, err) {
			e.Err = r.Sessions.blame(s, e.Err)
		}
		return nil, e
	}
	if resp.StatusCode == http.StatusUnauthorized {
		r.Counts.Unauthorized.Add(1)
	}
	return resp, nil
}
