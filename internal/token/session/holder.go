// Package session keeps a live token at hand. A [Holder] renews it.
// [Reauth] is the layer that waits for it and deals with a 401, and
// [AfterSignIn] is the one that deals with a redirect to the sign-in page.
package session

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
)

const (
	// maxWait gets a failure to the caller within 30 seconds, maxHold included.
	maxWait = 27 * time.Second

	// maxHold is how long after a 401 other calls wait for a new token, before
	// they go on with the old one. It may be alive.
	maxHold = 2 * time.Second

	// storedHold is the same for a stored token that is due for renewal.
	storedHold = 5 * time.Second

	// repairHold is how long a call that cannot be replayed waits for a new
	// token.
	repairHold = 10 * time.Second
)

// A Holder holds the current session and gets the next, one exchange at a time.
type Holder struct {
	// Source returns a source of new tokens that works until ctx ends.
	Source func(ctx context.Context) oauth2.TokenSource

	// Host and LastFailure tell a caller who gives up where the token was to
	// come from, and what has gone wrong meanwhile.
	Host        string
	LastFailure func() error

	Log *slog.Logger

	current atomic.Pointer[Session] // nil if there is none; written under mu

	mu      sync.Mutex // guards the rest
	flight  *flight    // the exchange under way, or nil
	failure failure    // how the latest exchange failed, or zero
	ration  ration
}

// Get returns the session to use now, and waits for one if there is none.
//
// It also waits briefly for a better one, if the session has just met a 401 or
// was already due when it came from the user's store. A program may exit right
// after its call, and the store must have the new token by then. This wait takes
// at most half of the caller's time, so that the old token can still be tried.
func (h *Holder) Get(ctx context.Context) (*Session, error) {
	if s := h.current.Load(); s != nil && !s.due() {
		return s, nil
	}
	if h.usable() == nil {
		if s, err := h.next(ctx); err != nil || !s.due() || !s.term.IsNow() {
			return s, err
		}
	}
	if f, until := h.renew(ctx); f != nil && time.Now().Before(until) {
		select {
		case <-f.done:
		case <-time.After(atMostHalfLeft(ctx, time.Until(until))):
		case <-ctx.Done():
			return nil, h.gaveUp(ctx, h.LastFailure())
		}
	}
	if s := h.usable(); s != nil {
		return s, nil
	}
	return h.next(ctx)
}

// atMostHalfLeft shortens an optional wait to half of the time that ctx has left.
func atMostHalfLeft(ctx context.Context, wait time.Duration) time.Duration {
	if deadline, ok := ctx.Deadline(); ok {
		return min(wait, time.Until(deadline)/2)
	}
	return wait
}

// Drop forgets the current session if accessToken is its token.
func (h *Holder) Drop(accessToken string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.IsCurrent(accessToken) {
		h.current.Store(nil)
	}
}

// IsCurrent reports whether accessToken is the token of the current session.
func (h *Holder) IsCurrent(accessToken string) bool {
	s := h.current.Load()
	return s != nil && s.token.AccessToken == accessToken
}

// Trouble returns what keeps calls from getting a token, or nil.
func (h *Holder) Trouble() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if err := h.LastFailure(); err != nil || h.flight == nil || !h.flight.awaited {
		return err
	}
	return errors.New("no token from " + h.Host + " yet")
}

// gaveUp returns the error for a caller whose ctx ended before there was a token.
func (h *Holder) gaveUp(ctx context.Context, lastFailure error) error {
	return fault.Waiting(ctx, "a token from "+h.Host, lastFailure)
}

// usable returns the current session, or nil if its time is up.
func (h *Holder) usable() *Session {
	if s := h.current.Load(); s != nil && s.term.IsNow() {
		return s
	}
	return nil
}

// renew starts an exchange in the background if a usable session is due for
// one. It returns the exchange under way, and until when to wait for it.
func (h *Holder) renew(ctx context.Context) (f *flight, until time.Time) {
	h.mu.Lock()
	defer h.mu.Unlock()
	s := h.usable()
	if s == nil || !s.due() {
		return nil, until
	}
	if h.flight == nil && !time.Now().Before(h.failure.othersFrom) {
		h.start(ctx)
	}
	return h.flight, s.holdUntil
}

// reject asks for a session in place of s, which has met a 401. The first to ask
// is charged to the ration, or denied if that has run out.
func (h *Holder) reject(s *Session) (charged, denied bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.current.Load() != s || s.rejected.Load() {
		return false, false
	}
	if charged = h.ration.take(); charged {
		s.rejected.Store(true)
		s.holdUntil = time.Now().Add(maxHold)
	}
	return charged, !charged
}

// retire asks for a session in place of s, outside the ration. If that has been asked
// before and the latest exchange has failed, it returns that failure.
func (h *Holder) retire(s *Session) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if s.rejected.Swap(true) {
		return h.failure.err
	}
	return nil
}

// refund undoes a charge, since the new token helped.
func (h *Holder) refund() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.ration.refund()
}

// next returns a session that is not rejected, waiting for an exchange if need be.
// The result of an exchange that it finds overdue is stale, so it then asks again.
func (h *Holder) next(ctx context.Context) (*Session, error) {
	for {
		s, f, err := h.join(ctx)
		if f == nil {
			return s, err
		}
		isStale := f.isOverdue()
		select {
		case <-f.done:
		case <-ctx.Done():
			return nil, h.gaveUp(ctx, h.LastFailure())
		}
		if !isStale {
			return f.session, f.err
		}
	}
}

// awaitRepair waits briefly for the next session, for a call that will not use it.
func (h *Holder) awaitRepair(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, atMostHalfLeft(ctx, repairHold))
	defer cancel()
	_, _ = h.next(ctx)
}

// join returns one of a session, an exchange to wait for, and a failure.
func (h *Holder) join(ctx context.Context) (*Session, *flight, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch s := h.usable(); {
	case s != nil && !s.rejected.Load():
		return s, nil, nil
	case ctx.Err() != nil:
		return nil, nil, h.gaveUp(ctx, nil)
	case time.Now().Before(h.failure.nextStart(attempt.HistoryOf(ctx).Began)):
		return nil, nil, h.failure.err
	case h.flight == nil:
		h.start(ctx)
	}
	h.flight.awaited = h.flight.awaited || !h.flight.isOverdue()
	return nil, h.flight, nil
}
