package session

import "time"

const (
	usualPause = 3 * time.Second
	usualRest  = 30 * time.Second
)

// A failure is how the latest exchange ended, and says when the next may start.
//
// A new call that needs a token may start the next exchange after a pause. All
// else may start it only after a longer rest. That is a renewal, or a call that
// was in a queue while others waited for the failed exchange. Otherwise each
// batch of a long queue would wait out a failure of its own. A call that may not
// start an exchange fails at once with err.
//
// The pause is 3 seconds after a refusal or a key that fails to sign, and when the
// last failure was under 3 seconds ago. Otherwise there is none. A Retry-After
// can lengthen it to a minute. The rest is the lesser of 30 seconds and a quarter
// of a usable token's remaining time, but is no less than the pause or 3 seconds.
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

// fail records that an exchange has failed. Its error alone calls for this
// pause. The caller holds c.mu.
func (c *Cache) fail(failed *flight, pause time.Duration) {
	now, rest := time.Now(), usualRest
	if now.Sub(c.failure.at) < usualPause {
		pause = max(pause, usualPause)
	}
	if s := c.usable(); s != nil {
		rest = min(rest, s.token.Expiry.Sub(now)/4)
	}
	c.failure = failure{failed.err, now, now.Add(pause), now.Add(max(rest, pause, usualPause)), failed.awaited}
}
