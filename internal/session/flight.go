package session

import (
	"context"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/attempt"
	"github.com/workfrontauth/workfrontauth/internal/exchange"
	"github.com/workfrontauth/workfrontauth/internal/fault"
)

const (
	// pause is how long a lasting failure is repeated without asking again.
	pause = 3 * time.Second

	// maxRest is the longest rest after a failed renewal.
	maxRest = 30 * time.Second
)

// A flight is one exchange, shared by all who wait for it.
type flight struct {
	awaited bool          // whether any caller waits for it; guarded by Cache.mu
	done    chan struct{} // closed when session or err is set
	session *Session
	err     error
	pause   time.Duration // that err calls for
}

// start runs an exchange that outlives ctx. The caller holds c.mu.
func (c *Cache) start(ctx context.Context) {
	ctx = context.WithoutCancel(ctx)
	f := &flight{done: make(chan struct{})}
	c.flight = f
	go func() {
		c.fly(ctx, f)
		c.finish(f)
	}()
}

// fly sets the result of f. Both of its steps run the user's code.
func (c *Cache) fly(ctx context.Context, f *flight) {
	f.err = <-fault.Go(func() (err error) {
		if f.session, err = open(ctx, c.Source); exchange.IsLasting(err) {
			f.pause = pause
		}
		f.pause = max(f.pause, exchange.RetryAfter(err))
		return err
	})
	if f.err != nil {
		_ = <-fault.Go(func() error { //nolint:staticcheck // A Logger that panics has nowhere to be reported.
			c.Log.WarnContext(ctx, "workfrontauth: no token from the exchange", "error", f.err)
			return nil
		})
	}
}

// finish stores the result of f and wakes those who wait for it.
func (c *Cache) finish(f *flight) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if f.err == nil {
		if f.session.due() {
			f.session.holdUntil = time.Now().Add(storedHold)
		}
		c.current.Store(f.session)
		c.failure = failure{}
	} else {
		c.failure = c.failure.then(f)
	}
	c.flight = nil
	close(f.done)
}

// A failure is how an exchange ended.
type failure struct {
	err     error
	at      time.Time
	pause   time.Duration // for which no exchange starts
	awaited bool          // whether any caller waited for it
}

// then returns the failure of the flight that followed f. After a passing fault
// the next caller may try at once, unless there has just been another.
func (f failure) then(failed *flight) failure {
	next := failure{failed.err, time.Now(), failed.pause, failed.awaited}
	if time.Since(f.at) < pause {
		next.pause = max(next.pause, pause)
	}
	return next
}

// answers reports whether f is the answer for a call, with no new exchange. A
// call that was held up while others waited for f shares it.
func (f failure) answers(h attempt.History) bool {
	age := time.Since(f.at)
	return age < f.pause || f.awaited && !h.Began.IsZero() && !h.Began.After(f.at) && age < maxWait
}

// allowsRenewal reports whether it is time to try again in the background. The
// less time s had left, the sooner that is.
func (f failure) allowsRenewal(s *Session) bool {
	return time.Since(f.at) >= max(min(s.token.Expiry.Sub(f.at)/4, maxRest), pause, f.pause)
}
