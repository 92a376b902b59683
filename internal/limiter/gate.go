package limiter

import (
	"cmp"
	"container/list"
	"math/rand/v2"
	"net/http"
	"sync"
	"time"
)

const (
	// callLengths is the pause after a 429, in lengths of a short call.
	callLengths = 16

	// memory is how long a limit outlasts the latest 429.
	memory = time.Minute
)

// A Gate limits the calls in flight to one API.
//
// A 429 lowers the limit to the calls still in flight. While calls wait, one
// more is let through after a pause, and then each after half as long, until
// the next 429. A freed slot is reused at once, and retries go before first
// attempts. The limit is dropped after a minute with no 429, once nothing waits.
//
// The pause is 16 times the length of the last call served, so that stray 429s
// among quick calls do not shut the Gate. It is no less than the time for which
// there have been only 429s, and no more than maxPause. It is then jittered by
// half either way.
type Gate struct {
	ceiling  int // bounds the limit; 0 is none
	maxPause time.Duration

	mu              sync.Mutex // guards the rest
	inFlight        int
	retries, firsts list.List // of *waiter

	limit      int           // holds if rejectedAt is set
	rejectedAt time.Time     // the latest 429, or zero
	starvedAt  time.Time     // the first 429 since a call was served, or zero
	length     time.Duration // of the last call served
	pause      time.Duration
	raiseAt    time.Time   // when the pause ends
	timer      *time.Timer // wakes the queue at raiseAt

	throttled int64
	waited    time.Duration // by all calls, until countedAt
	countedAt time.Time
}

// A waiter is a queued call.
type waiter struct {
	place    *list.Element
	admitted chan struct{} // closed when it has a slot
}

// enter takes a slot and returns nil, or else returns a place in the queue.
func (g *Gate) enter(retry bool) *waiter {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.forget(); g.queued() == 0 && g.take() {
		return nil
	}
	g.countWaits()
	w, queue := &waiter{admitted: make(chan struct{})}, &g.firsts
	if retry {
		queue = &g.retries
	}
	w.place = queue.PushBack(w)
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
		g.dequeue(w)
	}
	g.admit()
}

// leave frees the slot of a call that took so long. Its status is 0 if it got none.
func (g *Gate) leave(status int, took time.Duration) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.inFlight--
	if status == http.StatusTooManyRequests {
		g.lower()
	} else if status != 0 {
		g.length, g.starvedAt = took, time.Time{}
	}
	g.admit()
}

// starved returns for how long the API has answered only 429.
func (g *Gate) starved() time.Duration {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.starvedAt.IsZero() {
		return 0
	}
	return time.Since(g.starvedAt)
}

func (g *Gate) stats() Stats {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.forget()
	g.countWaits()
	s := Stats{InFlight: g.inFlight, Queued: g.queued(), Limit: g.ceiling, Throttled: g.throttled, Waited: g.waited}
	if !g.rejectedAt.IsZero() {
		s.Limit = max(g.limit, 1) // at 0, calls are tried one at a time
	}
	return s
}

// The callers of the methods below hold g.mu.

// lower answers a 429.
func (g *Gate) lower() {
	now := time.Now()
	g.throttled++
	g.limit, g.rejectedAt, g.starvedAt = g.inFlight, now, cmp.Or(g.starvedAt, now)
	pause := min(max(callLengths*g.length, now.Sub(g.starvedAt)), g.maxPause)
	g.pause = pause/2 + rand.N(pause+1)
	g.raiseAt = now.Add(g.pause)
}

// take takes a slot if there is one, or if it is time to raise the limit.
func (g *Gate) take() bool {
	if g.atCeiling() {
		return false
	}
	if !g.rejectedAt.IsZero() && g.inFlight >= g.limit {
		if time.Now().Before(g.raiseAt) {
			return false
		}
		g.limit, g.pause = g.limit+1, g.pause/2
		g.raiseAt = time.Now().Add(g.pause)
	}
	g.inFlight++
	return true
}

// admit lets in the queued calls that fit, and sets the timer for the rest.
func (g *Gate) admit() {
	for g.queued() > 0 && g.take() {
		w := cmp.Or(g.retries.Front(), g.firsts.Front()).Value.(*waiter)
		g.dequeue(w)
		close(w.admitted)
	}
	if g.timer != nil {
		g.timer.Stop()
		g.timer = nil
	}
	if g.queued() > 0 && !g.atCeiling() {
		g.timer = time.AfterFunc(time.Until(g.raiseAt), func() {
			g.mu.Lock()
			defer g.mu.Unlock()
			g.admit()
		})
	}
}

// forget drops a limit that is no longer needed.
func (g *Gate) forget() {
	if !g.rejectedAt.IsZero() && g.queued() == 0 && time.Since(g.rejectedAt) >= memory {
		g.rejectedAt, g.starvedAt = time.Time{}, time.Time{}
	}
}

func (g *Gate) dequeue(w *waiter) {
	g.countWaits()
	g.retries.Remove(w.place) // a list ignores an element of another
	g.firsts.Remove(w.place)
}

// countWaits brings g.waited up to date, before the queues change.
func (g *Gate) countWaits() {
	now := time.Now()
	g.waited += time.Duration(g.queued()) * now.Sub(g.countedAt)
	g.countedAt = now
}

func (g *Gate) queued() int     { return g.retries.Len() + g.firsts.Len() }
func (g *Gate) atCeiling() bool { return g.ceiling > 0 && g.inFlight >= g.ceiling }
