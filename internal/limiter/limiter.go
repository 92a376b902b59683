// Package limiter is the layer that holds calls back once the tenant says 429.
//
// The core API caps a customer's concurrent calls, and the Planning API their
// rate, so each has a queue and a rule of its own: share and pace. Clients that
// call one tenant need no coordination.
package limiter

import (
	"cmp"
	"net/http"
	"sync"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/attempt"
)

// A Limiter hands out slots for both APIs.
type Limiter struct {
	ceiling int // on all calls together; 0 is none

	mu             sync.Mutex // guards the rest
	share          share
	core, planning lane
	timer          *time.Timer // runs only while calls are queued
	warnedAt       time.Time
	throttled      int64
	waited         time.Duration // by the calls that have left the queues
}

// New returns a Limiter that never passes ceiling, if that is positive.
func New(ceiling int) *Limiter {
	l := &Limiter{ceiling: ceiling}
	l.core.rule = &l.share
	l.planning.rule, l.planning.most = new(pace), perMinute // any more at once would be rejected
	return l
}

// Stats are the Limiter's part of the public Stats.
type Stats struct {
	InFlight, Queued, Limit int
	Throttled               int64
	Waited                  time.Duration
}

// Stats returns a snapshot.
func (l *Limiter) Stats() Stats {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := Stats{Limit: l.ceiling, Throttled: l.throttled, Waited: l.waited}
	if l.core.settle(); l.share.engaged() && (l.ceiling == 0 || l.share.limit < l.ceiling) {
		s.Limit = max(l.share.limit, 1) // with none, calls are tried one at a time
	}
	now := time.Now()
	for _, ln := range [...]*lane{&l.core, &l.planning} {
		s.InFlight, s.Queued = s.InFlight+ln.inFlight, s.Queued+ln.queue.Len()
		for e := ln.queue.Front(); e != nil; e = e.Next() {
			s.Waited += now.Sub(e.Value.(*waiter).queuedAt)
		}
	}
	return s
}

// enter returns a slot, or else a place in the queue.
func (l *Limiter) enter(ln *lane, h attempt.History) (slot, *waiter) {
	l.mu.Lock()
	defer l.mu.Unlock()
	ln.settle()
	if wait, ok := ln.opensIn(); ok && wait == 0 && ln.queue.Len() == 0 && l.belowCeiling() {
		return ln.take(), nil
	}
	w := &waiter{lane: ln, retry: h.Retry && h.Throttles < suspicious, began: h.Began, queuedAt: time.Now(), admitted: make(chan slot, 1)}
	if !w.retry {
		w.began = w.queuedAt
	}
	ln.enqueue(w)
	l.admit()
	return slot{}, w
}

// abandon takes w out of the queue.
func (l *Limiter) abandon(w *waiter) {
	l.mu.Lock()
	defer l.mu.Unlock()
	select {
	case s := <-w.admitted: // just too late: pass the slot on
		w.lane.release(s, 0)
	default:
		l.dequeue(w)
	}
	l.admit()
}

// release frees a slot and learns from its call's status, which is 0 for none.
func (l *Limiter) release(s slot, status int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if status == http.StatusTooManyRequests {
		l.throttled++
	}
	if s.lane.release(s, status); l.core.queue.Len()+l.planning.queue.Len() > 0 {
		l.admit()
	}
}

// starved returns for how long the API of ln has answered nothing but 429.
func (l *Limiter) starved(ln *lane) time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	return ln.starved()
}

// isNews reports whether a call that began to wait at that time should warn of
// it. One warning speaks for all the calls that were waiting by then.
func (l *Limiter) isNews(began time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !began.After(l.warnedAt) {
		return false
	}
	l.warnedAt = time.Now()
	return true
}

func (l *Limiter) belowCeiling() bool {
	return l.ceiling <= 0 || l.core.inFlight+l.planning.inFlight < l.ceiling
}

func (l *Limiter) dequeue(w *waiter) {
	w.lane.queue.Remove(w.place)
	l.waited += time.Since(w.queuedAt)
}

// admit lets in the queued calls that fit. For the rest it sets the timer to
// the moment when time alone will make room.
func (l *Limiter) admit() {
	if l.timer != nil {
		l.timer.Stop()
		l.timer = nil
	}
	for w, wait := l.next(); w != nil && l.belowCeiling(); w, wait = l.next() {
		if wait > 0 {
			l.timer = time.AfterFunc(wait, func() {
				l.mu.Lock()
				defer l.mu.Unlock()
				l.admit()
			})
			return
		}
		l.dequeue(w)
		w.admitted <- w.lane.take()
	}
}

// next returns the call whose turn comes next, and the time until then. If both
// APIs have room, that is the one with fewer calls in flight.
func (l *Limiter) next() (next *waiter, soonest time.Duration) {
	for _, ln := range [...]*lane{&l.core, &l.planning} {
		if ln.queue.Len() == 0 {
			continue
		}
		w := ln.queue.Front().Value.(*waiter)
		if wait, ok := ln.opensIn(); ok && (next == nil ||
			cmp.Or(cmp.Compare(wait, soonest), cmp.Compare(ln.inFlight, next.lane.inFlight), w.began.Compare(next.began)) < 0) {
			next, soonest = w, wait
		}
	}
	return next, soonest
}
