package limiter

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
)

const (
	longWait      = time.Minute // A wait this long gets a warning.
	maxWaitOn429s = 15 * time.Minute

	// A call with so few attempts cannot afford one to confirm a 429.
	fewAttempts = 7
)

var errThrottled = errors.New("status 429")

// A Transport holds a slot for each request, until the response's headers
// arrive. A queued call gives up when its context ends, or when it has waited
// 15 minutes in which its API answered only 429.
type Transport struct {
	Limiter     *Limiter
	GateFor     func(*url.URL) *Gate
	MaxAttempts int // the attempts that a call may make, or 0 for the default
	Log         *slog.Logger
	Next        http.RoundTripper

	// LastFailure tells a caller who gives up what has gone wrong meanwhile.
	LastFailure func() error
}

// RoundTrip implements [http.RoundTripper].
func (t *Transport) RoundTrip(req *http.Request) (*http.Response, error) {
	gate := t.GateFor(req.URL)
	req, err := t.enter(gate, req)
	if err != nil {
		return attempt.Fail(req, err)
	}
	var forGate, forTotal outcome
	defer func() { gate.leave(forGate) }()

	if req, err = t.enter(t.Limiter.total, req); err != nil {
		return attempt.Fail(req, err)
	}
	defer func() { t.Limiter.total.leave(forTotal) }()

	sentAt := time.Now()
	resp, err := t.Next.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	forGate = outcome{status: resp.StatusCode, took: time.Since(sentAt)}
	if resp.StatusCode == http.StatusTooManyRequests { // A 429 is about one API, and not about the sum.
		forGate.costly = resp.Header.Get("Retry-After") != "" || 0 < t.MaxAttempts && t.MaxAttempts <= fewAttempts
		t.warn(req.Context(), attempt.HistoryOf(req.Context()).Began)
	} else {
		forTotal = forGate
	}
	return resp, nil
}

// enter takes a slot of g. If it has to wait, it notes that in the request's history.
func (t *Transport) enter(g *Gate, req *http.Request) (*http.Request, error) {
	deadline, _ := req.Context().Deadline()
	w := g.enter(call{attempt.HistoryOf(req.Context()), deadline})
	if w == nil {
		return req, nil
	}
	if err := t.wait(req.Context(), g, w); err != nil {
		g.abandon(w)
		return req, err
	}
	return attempt.With(req, w.History), nil
}

func (t *Transport) wait(ctx context.Context, g *Gate, w *waiter) error {
	review := time.NewTimer(time.Until(w.Began.Add(longWait)))
	defer review.Stop()
	for {
		select {
		case <-w.admitted:
			return nil
		case <-ctx.Done():
			last := t.LastFailure()
			if last == nil && g.only429For() > 0 {
				last = errThrottled
			}
			return fault.Waiting(ctx, "a slot", last)
		case <-review.C:
			t.warn(ctx, w.Began)
			left := maxWaitOn429s - min(time.Since(w.Began), g.only429For())
			if left <= 0 {
				return attempt.ErrNoRoom
			}
			review.Reset(left)
		}
	}
}

// warn logs that a call has waited long, if it has. A zero time logs nothing.
func (t *Transport) warn(ctx context.Context, began time.Time) {
	if waited := time.Since(began); waited >= longWait && t.Limiter.shouldWarn(began) {
		t.Log.WarnContext(ctx, "workfrontauth: calls are waiting long for a slot; the tenant is busy, or MaxConcurrent is low",
			"waited", waited.Round(time.Second))
	}
}
