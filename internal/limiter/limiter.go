// Package limiter keeps the number of calls in flight near a cap that the
// server enforces but does not publish.
//
// A 429 shows that the server will take no more than the calls that are in
// flight besides, so their number becomes the limit. From there the limit
// probes upward: by one at first, then by twice as much each round trip until
// a probe is rejected. Limiters that share a server need no coordination, as
// each takes only what the others leave.
package limiter

import (
	"container/list"
	"context"
	"math/rand/v2"
	"sync"
	"time"
)

const (
	// The stride is the number of calls served between a 429 and the next
	// probe. It doubles each time a probe is rejected, so a steady cap costs
	// one 429 per maxStride calls.
	minStride, maxStride = 2, 20

	// probeEvery is the longest that queued calls go without a probe, so that
	// one slow upload cannot hold up the rest.
	probeEvery = 5 * time.Second

	// forgetAfter is the time after its last 429 that a limit is dropped.
	forgetAfter = 30 * time.Second

	// When even a lone call is rejected time after time, others have taken
	// the whole cap. The queue then pauses, twice as long each time.
	minPause = 10 * time.Millisecond
	maxPause = 500 * time.Millisecond
)

// A Limiter hands out slots. The zero Limiter is ready to use.
type Limiter struct {
	// Ceiling, if positive, is never exceeded. Set it before first use.
	Ceiling int

	mu       sync.Mutex // guards the rest
	inFlight int
	retries  list.List   // of chan Slot; they arrived before those in queue
	queue    list.List   // of chan Slot
	timer    *time.Timer // runs only while calls are queued

	limit      int           // 0 is none
	stride     int           // between minStride and maxStride
	toServe    int           // calls to serve before the next probe
	step       int           // what the next probe adds to limit
	probes     int           // made so far
	changedAt  time.Time     // when limit changed
	rejectedAt time.Time     // the latest 429
	pause      time.Duration // for the next lone 429
	resumeAt   time.Time     // the end of the current pause
}

// A Slot is the right to have one call in flight.
type Slot struct {
	since  time.Time // when the call joined the queue; zero if it did not
	probes int       // the Limiter's, when the slot was taken
}

// An Outcome is what became of a call.
type Outcome int

// The outcomes.
const (
	Unanswered Outcome = iota // tells nothing about the cap
	Served                    // any answer but 429
	Rejected                  // 429
)

// Acquire waits for a slot, first come first served, with retries ahead of
// first attempts. Unless it fails, the caller must call [Limiter.Release].
func (l *Limiter) Acquire(ctx context.Context, retry bool) (Slot, error) {
	l.mu.Lock()
	if l.next() == nil {
		if l.limit > 0 && time.Since(l.rejectedAt) > forgetAfter {
			l.limit = 0
		}
		if l.hasRoom() {
			defer l.mu.Unlock()
			return l.take(), nil
		}
	}
	queue := &l.queue
	if retry {
		queue = &l.retries
	}
	admitted := make(chan Slot, 1)
	place := queue.PushBack(admitted)
	l.admit()
	l.mu.Unlock()

	since := time.Now()
	select {
	case slot := <-admitted:
		slot.since = since
		return slot, nil
	case <-ctx.Done():
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	select {
	case <-admitted: // just too late: pass the slot on
		l.inFlight--
	default:
		queue.Remove(place)
	}
	l.admit()
	return Slot{}, ctx.Err()
}

// Release frees a slot and learns from the outcome.
func (l *Limiter) Release(slot Slot, outcome Outcome) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.inFlight--
	switch {
	case outcome == Rejected:
		l.lower()
	case outcome == Served && l.limit > 0:
		l.pause, l.resumeAt = 0, time.Time{}
		// Only a call sent under this limit, and at it, vouches for it.
		if slot.probes == l.probes && l.inFlight+1 >= l.limit {
			if l.toServe--; l.toServe <= 0 {
				l.raise()
			}
		}
	}
	l.admit()
}

func (l *Limiter) lower() {
	now := time.Now()
	if l.limit == 0 {
		l.stride, l.step = minStride, 1
	}
	if !l.atLimit() {
		l.limit = max(l.inFlight, 1)
	}
	if l.step > 1 { // there was a probe
		l.stride = min(2*l.stride, maxStride)
	}
	l.step, l.toServe, l.changedAt, l.rejectedAt = 1, l.stride, now, now
	if l.inFlight == 0 {
		l.resumeAt = now.Add(l.pause/2 + rand.N(l.pause/2+1))
		l.pause = min(max(2*l.pause, minPause), maxPause)
	}
}

func (l *Limiter) raise() {
	l.limit += l.step
	l.probes++
	l.step, l.toServe, l.changedAt = min(2*l.step, l.limit), minStride, time.Now()
}

func (l *Limiter) take() Slot {
	l.inFlight++
	return Slot{probes: l.probes}
}

func (l *Limiter) atLimit() bool { return l.limit > 0 && l.inFlight >= l.limit }

func (l *Limiter) hasRoom() bool {
	return !l.atLimit() && (l.Ceiling <= 0 || l.inFlight < l.Ceiling)
}

// next returns the queue whose turn it is, or nil if no call waits.
func (l *Limiter) next() *list.List {
	switch {
	case l.retries.Len() > 0:
		return &l.retries
	case l.queue.Len() > 0:
		return &l.queue
	}
	return nil
}

// admit lets in the queued calls that fit. For the rest it sets the timer to
// the moment when time alone will make room.
func (l *Limiter) admit() {
	if l.timer != nil {
		l.timer.Stop()
		l.timer = nil
	}
	if l.next() == nil {
		return
	}
	wait := time.Until(l.resumeAt)
	if wait <= 0 {
		if l.atLimit() && time.Since(l.changedAt) >= probeEvery {
			l.raise()
		}
		for q := l.next(); q != nil && l.hasRoom(); q = l.next() {
			q.Remove(q.Front()).(chan Slot) <- l.take()
		}
		if l.next() == nil || !l.atLimit() {
			return
		}
		wait = probeEvery - time.Since(l.changedAt)
	}
	l.timer = time.AfterFunc(wait, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.admit()
	})
}
