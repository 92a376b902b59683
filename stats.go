package workfrontauth

import (
	"sync/atomic"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/session"
)

// Stats tell what a [Transport] has done and is doing.
type Stats struct {
	// Totals so far, of the calls that get our token.
	Calls        int64
	Retries      int64 // their further attempts, replays after a 401 included
	Throttled    int64 // their 429s
	Unauthorized int64 // their 401s

	// Totals so far, of the attempts to get a token and of those that got none.
	Exchanges       int64
	FailedExchanges int64

	// The state now.
	InFlight int // calls that hold a slot: they wait for a token, or for the response's headers
	Queued   int // calls that wait for a slot
	Limit    int // the most core API calls that may be in flight, by 429s or by MaxConcurrent; 0 is no limit

	WaitDuration time.Duration // all the time that calls have queued
}

// Stats returns a snapshot. It covers what [Transport.Wrap] returns too.
func (t *Transport) Stats() Stats {
	queue := t.limiter.Stats()
	exchanges, failed := t.tokens.endpoint.Attempts()
	return Stats{
		Calls:           t.counts.calls.Load(),
		Retries:         t.counts.Retries.Load(),
		Unauthorized:    t.counts.Unauthorized.Load(),
		Throttled:       queue.Throttled,
		Exchanges:       exchanges,
		FailedExchanges: failed,
		InFlight:        queue.InFlight,
		Queued:          queue.Queued,
		Limit:           queue.Limit,
		WaitDuration:    queue.Waited,
	}
}

// counts are the totals that no layer keeps by itself.
type counts struct {
	calls atomic.Int64
	session.Counts
}
