package session

import (
	"log/slog"
	"net/http"
	"sync/atomic"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/attempt"
	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/replay"
	"github.com/workfrontauth/workfrontauth/internal/suspect"
)

// Reauth waits for a session under the request's context, which
// [oauth2.Transport] would not. After a 401 it replays the request once, in
// another session if one can be had.
type Reauth struct {
	Sessions *Cache
	Suspects *suspect.List
	Log      *slog.Logger

	// Retries counts the requests that are sent again, here or by a layer above.
	Retries *atomic.Int64

	// Next returns the layer that sends with the token of one session.
	Next func(oauth2.TokenSource) http.RoundTripper
}

// RoundTrip implements [http.RoundTripper].
func (r *Reauth) RoundTrip(req *http.Request) (*http.Response, error) {
	ctx := req.Context()
	s, err := r.Sessions.Get(ctx)
	if err != nil {
		return attempt.Fail(req, err) // the exchange has had its own retries
	}
	resp, err := r.send(s, req, attempt.HistoryOf(ctx).Retry)
	if err != nil {
		return nil, err
	}
	if r.Suspects.Answered(req, resp.StatusCode); resp.StatusCode != http.StatusUnauthorized {
		return resp, nil
	}
	if !r.Sessions.refuse(s, func() bool { return r.Suspects.Charge(req) }) {
		return resp, nil
	}

	about := []slog.Attr{slog.String("method", req.Method), slog.String("path", req.URL.Path), slog.Int("status", resp.StatusCode)}
	var again *http.Request
	if err = replay.Check(req); err == nil {
		again, err = replay.Again(req)
	}
	if err != nil {
		r.Suspects.Replayed(req, nil)
		replay.LogRefusal(ctx, r.Log, err, about...)
		return resp, nil
	}
	r.Log.LogAttrs(ctx, slog.LevelInfo, "workfrontauth: replaying with a new token", about...)
	replay.Shelve(ctx, resp)
	resp, err = r.replay(again)
	r.Suspects.Replayed(req, resp)
	return resp, err
}

// replay sends req in a new session, or for want of one in the old.
func (r *Reauth) replay(req *http.Request) (*http.Response, error) {
	s, noToken := r.Sessions.next(req.Context())
	if noToken == nil {
		return r.send(s, req, true)
	}
	if s = r.Sessions.usable(); s == nil || req.Context().Err() != nil {
		return attempt.Fail(req, noToken)
	}
	resp, err := r.send(s, req, true)
	if err == nil && resp.StatusCode == http.StatusUnauthorized {
		replay.Shelve(req.Context(), resp)
		return nil, attempt.Error{Err: noToken, Unsent: true, Final: true} // which says more
	}
	return resp, err
}

func (r *Reauth) send(s *Session, req *http.Request, again bool) (*http.Response, error) {
	resp, err := r.Next(s.cache).RoundTrip(req)
	if abandoned := attempt.ErrorOf(err).Unsent && req.Context().Err() != nil; again && !abandoned {
		r.Retries.Add(1)
	}
	if err != nil {
		e := attempt.ErrorOf(err)
		e.Err = redact.Error(e.Err, s.token.AccessToken)
		return nil, e
	}
	return resp, nil
}
