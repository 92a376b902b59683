package workfrontauth

import (
	"sync/atomic"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/token/session"
)

// Stats tell what a [Transport] has done and is doing. They leave out the
// requests that get no token.
type Stats struct {
	// Calls is the number of calls so far.
	Calls int64
	// Retries counts the times that a call was sent again, also after a 401
	// and after its response broke off.
	Retries int64
	// Throttled counts the 429s that calls have got.
	Throttled int64
	// Unauthorized counts the 401s that calls have got.
	Unauthorized int64
	// Doubtful counts the writes that may or may not have been applied. These
	// ended in a 5xx, or in an error that does not match [ErrNotApplied]. Each
	// also logs a warning under the call's context, with its method, its path and
	// any verb in its method parameter. A write under [WithIdempotent] does not
	// count. Nor does one whose 2xx broke off, or one that a redirect turned into
	// a GET, whatever came of that.
	Doubtful int64

	// Exchanges counts the attempts to get a token. A token that comes from
	// the [TokenCache] takes none.
	Exchanges int64
	// FailedExchanges counts those attempts that got no token. That includes
	// one that was stopped because another was answered first.
	FailedExchanges int64

	// InFlight is the number of calls that have passed the queue, and now wait
	// for a token or for the response's headers.
	InFlight int
	// Queued is the number of calls that now wait in a queue.
	Queued int
	// Limit is the most calls to the core API that may now be in flight,
	// because of 429s or of [Config.MaxConcurrent]. Zero means no limit.
	// It is 1 while calls are tried one at a time after 429s.
	Limit int

	// WaitDuration is the total time that calls have spent in a queue.
	WaitDuration time.Duration
}

// Stats returns a snapshot. It includes the calls made through [Transport.Wrap].
func (t *Transport) Stats() Stats {
	queue := t.limiter.Stats()
	exchanges, failed := t.tokens.endpoint.Attempts()
	return Stats{
		Calls:           t.counts.calls.Load(),
		Retries:         t.counts.Retries.Load(),
		Unauthorized:    t.counts.Unauthorized.Load(),
		Doubtful:        t.counts.doubtful.Load(),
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
	calls, doubtful atomic.Int64
	session.Counts
}
