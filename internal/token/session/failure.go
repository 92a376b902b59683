package session

import "time"

const shortDelay, longDelay = 3 * time.Second, 30 * time.Second

// A failure is how the latest exchange ended, and says when the next may start.
// A call that may not start one yet fails at once with err.
//
// A new call may start one after a short delay. That is 3 seconds after a failure that
// is pointless to repeat, and when the failure before was under 3 seconds ago.
// Otherwise there is none. A Retry-After can lengthen it to a minute.
//
// Two others may start one only after a long delay. They are a renewal, and a call
// that was in a queue while others waited for the failed exchange. Otherwise each
// batch of a long queue would wait out a failure of its own. The long delay is 30
// seconds, or a quarter of a usable token's remaining time if that is less. It is
// at least 3 seconds, and at least as long as the short delay.
type failure struct {
	err          error
	at           time.Time
	newCallsFrom time.Time // the end of the short delay
	othersFrom   time.Time // the end of the long delay
	awaited      bool      // whether any call waited for the exchange
}

// nextStart returns when a call that needs a token may start an exchange. The time
// at which it began is zero unless it has been queued or retried.
func (f failure) nextStart(began time.Time) time.Time {
	if f.awaited && !began.IsZero() && !began.After(f.at) {
		return f.othersFrom
	}
	return f.newCallsFrom
}

// fail records that an exchange has failed. The argument short is the delay that
// its error alone calls for. The caller holds h.mu.
func (h *Holder) fail(failed *flight, short time.Duration) {
	now, long := time.Now(), longDelay
	if now.Sub(h.failure.at) < shortDelay {
		short = max(short, shortDelay)
	}
	if s := h.usable(); s != nil {
		long = min(long, s.token.Expiry.Sub(now)/4)
	}
	h.failure = failure{failed.err, now, now.Add(short), now.Add(max(long, short, shortDelay)), failed.awaited}
}
