package exchange

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/layer/retry"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
)

const (
	// patience is how long an attempt may be silent before the next one starts.
	patience = 10 * time.Second

	// attemptTimeout is how long an attempt stays open. It outlasts the 15 seconds
	// for which Go dials the first of a host's two addresses.
	attemptTimeout = 20 * time.Second
)

// A post is the attempts at one Request. The retry layer sends through it, and so
// decides when each attempt starts.
//
// After 10 seconds with no answer, the next attempt starts. Each stays open for 20
// seconds, and the first token or refusal wins. A Retry-After on any answer holds
// back the attempts that have not started.
type post struct {
	*Endpoint
	Request
	stop context.CancelFunc // ends the open attempts and the retries

	open         sync.WaitGroup
	formFailures atomic.Int32

	mu         sync.Mutex // guards the rest
	result     outcome
	quietUntil time.Time // when the Retry-After of result ends, or else when result came
}

// RoundTrip starts an attempt, and waits for it with patience. Of the reply it
// returns only the status and the header.
func (p *post) RoundTrip(req *http.Request) (*http.Response, error) {
	ctx := req.Context()
	if !p.awaitTurn(ctx) {
		return nil, attempt.Error{Err: errors.New("no further attempt may start"), Final: true}
	}
	var (
		at   stage
		o    outcome
		done = make(chan outcome, 1)
	)
	p.open.Go(func() { done <- p.run(ctx, req, &at) })
	select {
	case o = <-done:
	case <-time.After(patience):
		o = outcome{err: at.timeout(req.URL)}
		p.note(o)
	}
	if o.resp == nil {
		return nil, o.err
	}
	return o.resp, nil
}

// run makes one attempt, and notes how it ends.
func (p *post) run(ctx context.Context, req *http.Request, at *stage) (o outcome) {
	limited, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	if err := <-fault.Go(func() error { o = p.try(limited, req.URL, at); return nil }); err != nil {
		o = outcome{err: err}
	}
	o.timedOut = o.resp == nil && limited.Err() != nil
	p.count(o.err)
	p.note(o)
	return o
}

// note makes o the result of the post. Attempts overlap, so it keeps the result
// that it has in three cases:
//
//   - That result is a token or a refusal.
//   - That result has a Retry-After which ends later, and o is only another failure.
//   - That result is a failure, and o only ran out of time. A long silence was noted
//     when patience ran out. A short one means only that the exchange's time was up.
func (p *post) note(o outcome) {
	p.mu.Lock()
	defer p.mu.Unlock()
	quietUntil := time.Now()
	if o.resp != nil {
		quietUntil = quietUntil.Add(max(retry.After(o.resp.Header), 0))
	}
	switch {
	case p.result.isFinal():
		return
	case o.isFinal():
		p.stop()
	case quietUntil.Before(p.quietUntil), o.timedOut && p.result.err != nil:
		return
	}
	p.result, p.quietUntil = o, quietUntil
	p.lastFailure.Store(&o.err)
}

// awaitTurn waits out any Retry-After, and reports whether an attempt may start.
// The retry layer does not see an answer that comes after it has moved on.
func (p *post) awaitTurn(ctx context.Context) bool {
	for {
		p.mu.Lock()
		isOver, until := p.result.isFinal(), p.quietUntil
		p.mu.Unlock()
		if deadline, ok := ctx.Deadline(); isOver || ok && !until.Before(deadline) {
			return false
		} else if !time.Now().Before(until) {
			return true
		}
		select {
		case <-time.After(time.Until(until)):
		case <-ctx.Done():
			return false
		}
	}
}
