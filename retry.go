package workfrontauth

import (
	"context"
	"time"
)

// A RetryPolicy says how often and how soon a request is tried again.
// The zero RetryPolicy is the default.
//
// What is retried is fixed. Any request is retried after a 429, or if it was
// provably never sent. A read is also retried after a 5xx, a lost connection
// or a timeout; a write never is, except under [WithIdempotent].
//
// A Retry-After header is honored. The response is returned at once if a wait
// would pass the request's deadline, or if the header asks for over 60 seconds,
// though a 429 under the default MaxAttempts may ask for all of its 15 minutes.
type RetryPolicy struct {
	// MaxAttempts is the most attempts, the first included: 1 turns retries
	// off. It counts 429s too, and so also cuts the patience described below.
	// The replay after a 401 does not count.
	//
	// With zero, a call ends at its eighth fault, or at an earlier one once its
	// retries have taken 8 seconds. A 429 is no fault but a place in a queue:
	// the call waits as long as its context allows, up to 15 minutes. A long
	// wait in a queue that moves restarts that clock.
	MaxAttempts int

	// MinWait and MaxWait bound the waits. The first is between MinWait and
	// twice that, and each later one is about twice as long as the last,
	// except after a 429 to an attempt that had queued. Zero means 100
	// milliseconds and 2 seconds.
	MinWait, MaxWait time.Duration
}

type idempotentKey struct{}

// WithIdempotent returns a context under which writes are retried like reads.
// Use it for a write that is harmless to repeat, such as one that sets an
// object's fields, and never for one that creates something or runs an action.
// It changes nothing about which requests get the token.
func WithIdempotent(ctx context.Context) context.Context {
	return context.WithValue(ctx, idempotentKey{}, true)
}

func isIdempotent(ctx context.Context) bool { return ctx.Value(idempotentKey{}) != nil }
