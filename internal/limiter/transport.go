package limiter

import (
	"net/http"

	"github.com/workfrontauth/workfrontauth/internal/attempt"
	"github.com/workfrontauth/workfrontauth/internal/fault"
)

// A Transport holds a slot of its Limiter for each request, until the
// response's headers arrive.
type Transport struct {
	Limiter *Limiter
	Next    http.RoundTripper

	// LastFailure tells a caller who gives up what has gone wrong meanwhile.
	LastFailure func() error
}

// RoundTrip implements [http.RoundTripper].
func (t *Transport) RoundTrip(req *http.Request) (*http.Response, error) {
	history := attempt.HistoryOf(req.Context())
	slot, err := t.Limiter.Acquire(req.Context(), history.Retry)
	if err != nil {
		return attempt.Fail(req, fault.Waiting("a slot", err, t.LastFailure()))
	}
	outcome := Unanswered
	defer func() { t.Limiter.Release(slot, outcome) }()
	if !slot.since.IsZero() {
		history.Queued, history.Began = true, slot.since
		req = attempt.With(req, history)
	}

	resp, err := t.Next.RoundTrip(req)
	switch {
	case err != nil:
	case resp.StatusCode == http.StatusTooManyRequests:
		outcome = Rejected
	default:
		outcome = Served
	}
	return resp, err
}
