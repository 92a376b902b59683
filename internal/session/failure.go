package session

import "time"

const (
	usualPause = 3 * time.Second
	usualRest  = 30 * time.Second
)

// A failure is how the latest exchange ended, and says when the next may start.
//
// No exchange starts during a short pause. Until the end of a longer rest, only
// a new call that needs a token starts one. A renewal waits for the rest to end.
// So does a call that was queued while others waited for the failed exchange. A
// call that needs a token and may not start an exchange gets err.
type failure struct {
	err                   error
	at, pauseEnd, restEnd time.Time
	awaited               bool // whether any call waited for the exchange
}

// endFor returns when a call that needs a token may start an exchange. The time
// at which it began is zero unless it has been queued or retried.
func (f failure) endFor(began time.Time) time.Time {
	if f.awaited && !began.IsZero() && !began.After(f.at) {
		return f.restEnd
	}
	return f.pauseEnd
}

// fail records the failure of f, which calls for this pause. The caller holds c.mu.
func (c *Cache) fail(f *flight, pause time.Duration) {
	now, rest := time.Now(), usualRest
	if now.Sub(c.failure.at) < usualPause { // a passing fault has no pause, unless it follows another
		pause = max(pause, usualPause)
	}
	if s := c.usable(); s != nil { // a token that is running out gets more tries
		rest = min(rest, s.token.Expiry.Sub(now)/4)
	}
	c.failure = failure{f.err, now, now.Add(pause), now.Add(max(rest, pause, usualPause)), f.awaited}
}
