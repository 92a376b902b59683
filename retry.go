package workfrontauth

import "time"

// A RetryPolicy says how often and how soon a request is tried again.
// The zero RetryPolicy is the default.
//
// What is retried is fixed. Any request is retried after a 429, or if it was
// provably never sent. A read is also retried after a 5xx, a lost connection
// or a timeout; a write never is.
//
// A Retry-After header is honored. If it asks for over 60 seconds, or any wait
// would pass the request's deadline, the response is returned at once.
type RetryPolicy struct {
	// MaxAttempts is the most attempts, the first included: 1 turns retries
	// off. The replay after a 401 does not count.
	//
	// Zero allows 8 attempts after faults, with no retry once they have cost
	// 8 seconds, and likewise 40 attempts and 2 minutes after 429s.
	MaxAttempts int

	// MinWait and MaxWait bound the waits. The first is between MinWait and
	// twice that, and each later one is about twice as long as the last.
	// Zero means 100 milliseconds and 2 seconds.
	MinWait, MaxWait time.Duration
}
