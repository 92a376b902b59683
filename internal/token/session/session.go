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

// open fills a new cache from source. It then cuts the source off, so that the
// cache can never hold up a call with an exchange of its own.
func open(ctx context.Context, source func(context.Context) oauth2.TokenSource) (*Session, error) {
	ctx, cutOff := context.WithCancelCause(ctx)
	defer cutOff(errExpired)

	cache := oauth2.ReuseTokenSource(nil, source(ctx))
	token, err := cache.Token()
	if err != nil {
		return nil, err
	}
	term := reply.TermOf(token)
	return &Session{
		// It outlasts the term, for a call that has just chosen this session.
		reuse: oauth2.ReuseTokenSourceWithExpiry(token, cache, token.Expiry.Sub(term.End)/2),
		token: token,
		term:  term,
	}, nil
}

// Token returns a copy of the token.
func (s *Session) Token() *oauth2.Token { return new(*s.token) }

// due reports whether s should be replaced.
func (s *Session) due() bool { return s.rejected.Load() || s.term.IsDue() }
