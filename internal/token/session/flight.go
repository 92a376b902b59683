package session

import (
	"context"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/token/exchange"
)

// A flight is one exchange, shared by all who wait for it.
type flight struct {
	awaited bool          // whether any caller waits for it; guarded by Cache.mu
	done    chan struct{} // closed when session or err is set
	session *Session
	err     error
}

// start runs an exchange that outlives ctx. The caller holds c.mu.
func (c *Cache) start(ctx context.Context) {
	ctx = context.WithoutCancel(ctx)
	f := &flight{done: make(chan struct{})}
	c.flight = f
	go func() { c.finish(f, c.fly(ctx, f)) }()
}

// fly sets the result of f, and returns the pause that it calls for. Both of its
// steps run the user's code.
func (c *Cache) fly(ctx context.Context, f *flight) (pause time.Duration) {
	f.err = <-fault.Go(func() (err error) {
		if f.session, err = open(ctx, c.Source); exchange.IsLasting(err) {
			pause = usualPause
		}
		pause = max(pause, exchange.RetryAfter(err))
		return err
	})
	if f.err != nil {
		_ = <-fault.Go(func() error { //nolint:staticcheck // A Logger that panics has nowhere to be reported.
			c.Log.WarnContext(ctx, "workfrontauth: no token from the exchange", "error", f.err)
			return nil
		})
	}
	return pause
}

// finish stores the result of f and wakes those who wait for it.
func (c *Cache) finish(f *flight, pause time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if f.err == nil {
		if f.session.due() {
			f.session.holdUntil = time.Now().Add(storedHold)
		}
		c.current.Store(f.session)
		c.failure = failure{}
	} else {
		c.fail(f, pause)
	}
	c.flight = nil
	close(f.done)
}
