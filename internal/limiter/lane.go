package limiter

import (
	"container/list"
	"net/http"
	"time"
)

// A rule says when the next call to one API may start. It engages at a 429.
// Until then it holds nothing back and hears nothing, which spares healthy
// calls the clock.
type rule interface {
	engaged() bool
	opensAt(inFlight int) time.Time
	started(now time.Time, inFlight int) // the count includes this call
	ended(now time.Time, c outcome)
	lapse() // disengages the rule, if it is no longer needed
}

// An outcome is a call that has been answered.
type outcome struct {
	started  time.Time // zero if that was before the rule engaged
	status   int
	inFlight int           // the other calls
	starved  time.Duration // for how long the API has answered nothing but 429
}

// A lane is the calls to one API.
type lane struct {
	rule
	most int // calls in flight, whatever the rule; 0 is no bound

	inFlight  int
	starvedAt time.Time // the first 429 since a call was served, or zero
	queue     list.List // of *waiter
}

// A waiter is a queued call.
type waiter struct {
	lane     *lane
	retry    bool
	began    time.Time // when the call first had to wait
	queuedAt time.Time // when this attempt did
	place    *list.Element
	admitted chan slot
}

// A slot is the right to have one call in flight.
type slot struct {
	lane    *lane
	started time.Time // zero if the rule was not engaged
}

// enqueue puts w behind all older calls, but a retry ahead of first attempts.
func (ln *lane) enqueue(w *waiter) {
	for e := ln.queue.Front(); e != nil && w.retry; e = e.Next() {
		if other := e.Value.(*waiter); !other.retry || other.began.After(w.began) {
			w.place = ln.queue.InsertBefore(w, e)
			return
		}
	}
	w.place = ln.queue.PushBack(w)
}

// opensIn returns the time until the next call may start, or false if that
// takes the end of another.
func (ln *lane) opensIn() (time.Duration, bool) {
	if !ln.engaged() {
		return 0, ln.most == 0 || ln.inFlight < ln.most
	}
	return max(time.Until(ln.opensAt(ln.inFlight)), 0), true
}

func (ln *lane) take() slot {
	s := slot{lane: ln}
	if ln.inFlight++; ln.engaged() {
		s.started = time.Now()
		ln.started(s.started, ln.inFlight)
	}
	return s
}

// release frees s and learns from its call's status, which is 0 for none.
func (ln *lane) release(s slot, status int) {
	ln.inFlight--
	switch {
	case status == 0:
		return
	case status != http.StatusTooManyRequests:
		if ln.starvedAt = (time.Time{}); !ln.engaged() {
			return
		}
	case ln.starvedAt.IsZero() || !ln.engaged():
		ln.starvedAt = time.Now()
	}
	ln.ended(time.Now(), outcome{s.started, status, ln.inFlight, ln.starved()})
}

func (ln *lane) starved() time.Duration {
	if ln.starvedAt.IsZero() || !ln.engaged() {
		return 0
	}
	return time.Since(ln.starvedAt)
}

// settle lets the rule lapse, unless calls are waiting.
func (ln *lane) settle() {
	if ln.engaged() && ln.queue.Len() == 0 {
		ln.lapse()
	}
}
