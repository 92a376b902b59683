package session

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	"github.com/workfrontauth/workfrontauth/internal/token/reply"
)

// errExpired is for a call that was held up, as by a suspend, between choosing
// its session and being sent. A retry chooses another.
var errExpired = attempt.Error{Err: errors.New("workfrontauth: the token expired before it was used"), Unsent: true}

// A Session is one token, in an [oauth2.ReuseTokenSource] of its own. That
// holds its lock through an exchange and cannot be emptied, so each token needs
// a new one.
type Session struct {
	reuse oauth2.TokenSource
	token *oauth2.Token
	term  reply.Term

	rejected  atomic.Bool // whether a call has asked for its replacement
	warned    atomic.Bool // whether the log has said that it did not cure a 401
	holdUntil time.Time   // until when calls wait for its replacement; guarded by Holder.mu
}

// open gets one token from a new source. It then cuts that source off, so that the
// ReuseTokenSource can never hold up a call with an exchange of its own.
func open(ctx context.Context, newSource func(context.Context) oauth2.TokenSource) (*Session, error) {
	ctx, cutOff := context.WithCancelCause(ctx)
	defer cutOff(errExpired)

	source := newSource(ctx)
	token, err := source.Token()
	if err != nil {
		return nil, err
	}
	// The ReuseTokenSource gives up the token halfway between the end of its term and its
	// expiry. So it still serves a call that has just chosen this session. It also writes
	// that margin into the token, whose Valid method would otherwise use 10 seconds.
	term := reply.TermOf(token)
	margin := token.Expiry.Sub(term.End) / 2
	return &Session{reuse: oauth2.ReuseTokenSourceWithExpiry(token, source, margin), token: token, term: term}, nil
}

// Token returns a copy of the token.
func (s *Session) Token() *oauth2.Token { return new(*s.token) }

// due reports whether s should be replaced.
func (s *Session) due() bool { return s.rejected.Load() || s.term.IsDue() }
