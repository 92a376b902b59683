package limiter

import (
	"cmp"
	"math/rand/v2"
	"net/http"
	"sync"
	"time"
)

const (
	// callLengths is the first pause after a 429, in lengths of a short call.
	callLengths = 16

	// speedUp is how many times shorter than the first pause a later one may be.
	speedUp = 16

	// smoothing is the inverse of the newest call's weight in the average.
	smoothing = 16

	// memory is how long a limit, or a lone 429, is remembered.
	memory = time.Minute
)

// A Gate limits the calls in flight to one API. Its [queue] orders the rest.
//
// A lone 429 changes nothing, because it may be a stray one from a tenant that
// has room. The second in a row, and each later one, lowers the limit to the
// calls still in flight. Two are in a row if no call was served between them. A
// costly 429 lowers the limit even if it is alone. A 429 is costly if it has a
// Retry-After, or if calls have at most seven attempts.
//
// While calls wait, one more is let through after a pause, and then each after
// half as long, down to a sixteenth of that first pause, until the limit is next
// lowered. Without that floor, a short time with no 429 would let the whole
// queue out. A freed slot is reused at once. Once nothing waits, a limit that has
// not been lowered for a minute is dropped, and a lone 429 of that age is forgotten.
//
// The first pause is 16 average calls long, so that stray 429s among quick calls
// do not shut the Gate. It is no less than the time for which there have been
// only 429s, and no more than maxPause. It is then jittered by half either way,
// but the floor is not. The average is a moving one of the calls served, in
// which the newest has a weight of 1/16. Until a call has been served, the
// first pause can be zero, so the floor is then a sixteenth of maxPause.
type Gate struct {
	ceiling  int // bounds the limit; 0 is none
	maxPause time.Duration

	mu       sync.Mutex // guards the rest
	inFlight int
	queue    queue
	average  time.Duration

	limit        int       // holds if loweredAt is set
	loweredAt    time.Time // zero if there is none
	only429Since time.Time // the first 429 since a call was served, or zero
	pause, floor time.Duration
	raiseAt      time.Time   // when the pause ends
	timer        *time.Timer // wakes the queue at raiseAt

	throttled int64
	waited    time.Duration // the time that all calls have waited, until countedAt
	countedAt time.Time
}

// enter takes a slot and returns nil, or else returns a place in the queue.
func (g *Gate) enter(c call) *waiter {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.forget(); g.queue.len() == 0 && g.take() {
		return nil
	}
	g.countWaits()
	c.Began = cmp.Or(c.Began, time.Now())
	w := g.queue.push(c)
	g.admit()
	return w
}

// abandon takes w out of the queue, or passes on the slot that it has just got.
func (g *Gate) abandon(w *waiter) {
	g.mu.Lock()
	defer g.mu.Unlock()
	select {
	case <-w.admitted:
		g.inFlight--
	default:
		g.countWaits()
		g.queue.remove(w)
	}
	g.admit()
}

// An outcome is how an attempt ended. The zero outcome tells a Gate nothing.
type outcome struct {
	status int
	took   time.Duration
	costly bool // a 429 is costly
}

// leave frees the slot of a call.
func (g *Gate) leave(o outcome) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.inFlight--
	if o.status == http.StatusTooManyRequests {
		g.throttled++
		inARow := !g.only429Since.IsZero()
		if g.only429Since = cmp.Or(g.only429Since, time.Now()); inARow || o.costly {
			g.lower()
		}
	} else if o.status != 0 {
		g.average = cmp.Or(g.average, o.took)
		g.average += (o.took - g.average) / smoothing
		g.only429Since = time.Time{}
	}
	g.admit()
}

// only429For returns for how long the API has answered only 429.
func (g *Gate) only429For() time.Duration {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.only429Since.IsZero() {
		return 0
	}
	return time.Since(g.only429Since)
}

func (g *Gate) stats() Stats {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.forget()
	g.countWaits()
	s := Stats{InFlight: g.inFlight, Queued: g.queue.len(), Limit: g.ceiling, Throttled: g.throttled, Waited: g.waited}
	if !g.loweredAt.IsZero() {
		s.Limit = max(g.limit, 1) // at 0, calls are tried one at a time
	}
	return s
}

// The callers of the methods below hold g.mu.

// lower sets the limit to the calls in flight, and starts the first pause.
func (g *Gate) lower() {
	now := time.Now()
	g.limit, g.loweredAt = g.inFlight, now
	pause := min(max(callLengths*g.average, now.Sub(g.only429Since)), g.maxPause)
	g.pause, g.floor = pause/2+rand.N(pause+1), pause/speedUp
	if g.average == 0 {
		g.floor = g.maxPause / speedUp
	}
	g.raiseAt = now.Add(g.pause)
}

// take takes a slot if there is one, or if it is time to raise the limit.
func (g *Gate) take() bool {
	if g.atCeiling() {
		return false
	}
	if !g.loweredAt.IsZero() && g.inFlight >= g.limit {
		if time.Now().Before(g.raiseAt) {
			return false
		}
		g.limit, g.pause = g.limit+1, max(g.pause/2, g.floor)
		g.raiseAt = time.Now().Add(g.pause)
	}
	g.inFlight++
	return true
}

// admit lets in the queued calls that fit, and sets the timer for the rest.
func (g *Gate) admit() {
	for g.queue.len() > 0 && g.take() {
		g.countWaits()
		close(g.queue.pop(g.average).admitted)
	}
	if g.timer != nil {
		g.timer.Stop()
		g.timer = nil
	}
	if g.queue.len() > 0 && !g.atCeiling() {
		g.timer = time.AfterFunc(time.Until(g.raiseAt), func() {
			g.mu.Lock()
			defer g.mu.Unlock()
			g.admit()
		})
	}
}

// forget drops a limit that is no longer needed, and 429s that are too old to count.
func (g *Gate) forget() {
	isOld := func(t time.Time) bool { return !t.IsZero() && g.queue.len() == 0 && time.Since(t) >= memory }
	if isOld(g.loweredAt) {
		g.loweredAt = time.Time{}
	}
	if g.loweredAt.IsZero() && isOld(g.only429Since) {
		g.only429Since = time.Time{}
	}
}

// countWaits brings g.waited up to date, before the queue changes.
func (g *Gate) countWaits() {
	now := time.Now()
	g.waited += time.Duration(g.queue.len()) * now.Sub(g.countedAt)
	g.countedAt = now
}

func (g *Gate) atCeiling() bool { return g.ceiling > 0 && g.inFlight >= g.ceiling }
