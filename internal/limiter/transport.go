package limiter

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/attempt"
	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/intent"
)

const (
	// longWait is the wait that is worth a warning.
	longWait = time.Minute

	// suspicious is the number of 429s from which a call may be at fault
	// itself. It then goes to the back of the queue, so as not to starve the rest.
	suspicious = stride
)

var errThrottled = errors.New("status 429")

// A Transport holds a slot of its Limiter for each request, until the
// response's headers arrive.
type Transport struct {
	Limiter *Limiter
	Log     *slog.Logger
	Next    http.RoundTripper

	// LastFailure tells a caller who gives up what has gone wrong meanwhile.
	LastFailure func() error
}

// RoundTrip implements [http.RoundTripper].
func (t *Transport) RoundTrip(req *http.Request) (*http.Response, error) {
	ctx, ln := req.Context(), &t.Limiter.core
	if intent.IsPlanning(req.URL) {
		ln = &t.Limiter.planning
	}
	history := attempt.HistoryOf(ctx)
	if history.Throttles > 0 && time.Since(history.Began) >= longWait {
		t.warn(ctx, history.Began)
	}
	s, w := t.Limiter.enter(ln, history)
	if w != nil {
		if history.Queued = true; !history.Retry {
			history.Began, history.Stuck = w.queuedAt, w.queuedAt
		}
		var err error
		if s, err = t.wait(ctx, w, &history); err != nil {
			t.Limiter.abandon(w)
			return attempt.Fail(req, err)
		}
		req = attempt.With(req, history)
	}

	status := 0
	defer func() { t.Limiter.release(s, status) }()
	resp, err := t.Next.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	status, resp.Request = resp.StatusCode, req // whose history a retry goes on with
	return resp, nil
}

// wait returns the slot of w. It gives up when ctx ends, or when the call has
// been stuck for [attempt.Patience]. A long wait in a queue that moves is not
// being stuck, unless the call itself keeps being rejected.
func (t *Transport) wait(ctx context.Context, w *waiter, h *attempt.History) (slot, error) {
	review := time.NewTimer(time.Until(h.Began.Add(longWait)))
	defer review.Stop()
	for {
		select {
		case s := <-w.admitted:
			if moved := time.Now().Add(-t.Limiter.starved(w.lane)); moved.Sub(w.queuedAt) >= longWait && h.Throttles < 2*suspicious {
				h.Stuck = moved
			}
			return s, nil
		case <-ctx.Done():
			last := t.LastFailure()
			if last == nil && t.Limiter.starved(w.lane) > 0 {
				last = errThrottled
			}
			return slot{}, fault.Waiting("a slot", ctx.Err(), last)
		case <-review.C:
			t.warn(ctx, h.Began)
			left := attempt.Patience - min(time.Since(h.Stuck), t.Limiter.starved(w.lane))
			if left <= 0 {
				return slot{}, attempt.ErrNoRoom
			}
			review.Reset(left)
		}
	}
}

func (t *Transport) warn(ctx context.Context, began time.Time) {
	if t.Limiter.isNews(began) {
		t.Log.WarnContext(ctx, "workfrontauth: calls are waiting long for a slot; the tenant is busy, or MaxConcurrent is low",
			"waited", time.Since(began).Round(time.Second))
	}
}
