package workfrontauth

import (
	"context"
	"time"
)

// This file has only the settings. The retrying is done elsewhere, in these steps:
//
//  1. Transport.route (transport.go) tells a read from a write, and picks its chain.
//  2. replay.Keeper (internal/request/replay) makes sure that the body can be sent again.
//  3. After a failed attempt, delivery.Watch (internal/layer/delivery) says whether it was sent.
//  4. retry.Transport (internal/layer/retry) judges whether another attempt is safe, and
//     how soon. It has go-retryablehttp run the loop and its waits.
//
// Sending a call again after a 401 is separate, in session.Reauth (internal/token/session).

// A RetryPolicy says how often and how soon a request is tried again.
// The zero RetryPolicy is the default.
//
// It does not change what is retried. Any request is retried after a 429, or if
// it was certainly never sent. A read is also retried after a 5xx, a lost
// connection or a timeout. A write is not, unless it is marked [WithIdempotent].
//
// A Retry-After header lengthens the wait. If it asks for more than 60 seconds,
// the response is returned at once. The exception is a 429 under the default
// MaxAttempts, which may ask for up to 15 minutes. A response is also returned
// at once if the wait would pass the request's deadline.
//
// No policy lengthens the 30 seconds in which a token must arrive. A program
// with no valid token therefore fails during an outage of the token service.
// [Config.TokenCache] covers most such outages.
type RetryPolicy struct {
	// MaxAttempts is the most attempts that a call makes, including the first,
	// so 1 turns retries off. An attempt that gets a 429 counts. The replay
	// after a 401 does not.
	//
	// Zero selects two limits. A call is retried after 429s until the waits
	// between them add up to 15 minutes. After other failures, it stops
	// retrying after 8 attempts or about 8 seconds.
	//
	// A read whose response breaks off is fetched at most 4 times, or
	// MaxAttempts times if that is fewer. Each fetch counts its attempts anew.
	MaxAttempts int

	// MinWait and MaxWait bound the wait before a retry. The first wait is
	// between MinWait and twice that. Each later one is about twice as long as
	// the last, up to MaxWait. The defaults are 100 milliseconds and 2 seconds.
	// After a 429, a retry may also have to queue. So under the zero RetryPolicy,
	// that wait grows to at most an eighth of the time left until the deadline.
	MinWait, MaxWait time.Duration
}

type idempotentKey struct{}

// WithIdempotent returns a context under which writes are retried like reads.
// Use it for a write that is harmless to repeat, such as one that sets an
// object's fields, and never for one that creates something or runs an action.
//
// Use it also for a search that Adobe takes by POST or PUT, which looks like a
// write. It changes nothing about which requests get the token. A response that
// breaks off is still not fetched again.
func WithIdempotent(ctx context.Context) context.Context {
	return context.WithValue(ctx, idempotentKey{}, true)
}

func isIdempotent(ctx context.Context) bool { return ctx.Value(idempotentKey{}) != nil }
