package session

import (
	"context"
	"net/http/httptrace"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/token/exchange"
)

// A flight is one exchange, shared by all who wait for it.
type flight struct {
	end     time.Time     // when its time is up, by the wall clock
	awaited bool          // whether any caller waits for it; guarded by Holder.mu
	done    chan struct{} // closed when session or err is set
	session *Session
	err     error
}

// isOverdue reports whether f has outlived its time, as it does in a process that was frozen.
func (f *flight) isOverdue() bool { return time.Now().After(f.end) }

// start runs an exchange that outlives ctx. The caller holds h.mu.
func (h *Holder) start(ctx context.Context) {
	end := time.Now().Add(maxWait)
	if exit, ok := ctx.Value(exitKey{}).(time.Time); ok && exit.Before(end) {
		end = exit
	}
	ctx, cancel := context.WithDeadline(untraced{context.WithoutCancel(ctx)}, end)
	f := &flight{end: end.Round(0), done: make(chan struct{})}
	h.flight = f
	go func() {
		defer cancel()
		h.finish(f, h.run(ctx, f))
	}()
}

type exitKey struct{}

// WithExit returns a context for the calls of a program that will have ended by exit. An
// exchange that they start does not wait for a retry that would come after that.
func WithExit(ctx context.Context, exit time.Time) context.Context {
	return context.WithValue(ctx, exitKey{}, exit)
}

// An untraced context has all the values of another but its httptrace hooks. Those
// belong to a call, which may have ended by the time that an exchange would fire them.
type untraced struct{ context.Context }

// traced has a value under each of the unexported keys that hold such hooks.
var traced = httptrace.WithClientTrace(context.Background(), &httptrace.ClientTrace{ConnectStart: func(string, string) {}})

func (u untraced) Value(key any) any {
	if traced.Value(key) != nil {
		return nil
	}
	return u.Context.Value(key)
}

// run sets the result of f, and returns the delay that it calls for. Both of its
// steps run the user's code.
func (h *Holder) run(ctx context.Context, f *flight) (delay time.Duration) {
	f.err = <-fault.Go(func() (err error) {
		if f.session, err = open(ctx, h.Source); exchange.IsPointlessToRepeat(err) {
			delay = shortDelay
		}
		delay = max(delay, exchange.RetryAfter(err))
		return err
	})
	if f.err != nil {
		_ = <-fault.Go(func() error { //nolint:staticcheck // A Logger that panics has nowhere to be reported.
			h.Log.WarnContext(ctx, "workfrontauth: no token from the exchange", "error", f.err)
			return nil
		})
	}
	return delay
}

// finish stores the result of f and wakes those who wait for it.
func (h *Holder) finish(f *flight, delay time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if f.err == nil {
		if f.session.due() {
			f.session.holdUntil = time.Now().Add(storedHold)
		}
		h.current.Store(f.session)
		h.failure = failure{}
	} else {
		h.fail(f, delay)
	}
	h.flight = nil
	close(f.done)
}
