package limiter

import (
	"cmp"
	"container/list"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/attempt"
)

const (
	// maxThrottles is the number of 429s at which a retry loses its priority.
	// Calls that only ever get 429 would otherwise take every turn.
	maxThrottles = 3

	// lateLengths is the time that a call should have left, in average calls.
	lateLengths = 8
)

// A queue decides which waiting call goes next.
//
// Calls go in the order in which they queued. A retry goes first, until it has
// had three 429s. A late call goes last. A call is late when it has used half of
// its time, and has less left than eight average calls take. Its time runs from
// its start to its deadline, so a call with no deadline is never late.
//
// A late call would probably be abandoned after it was sent, which wastes a slot
// and leaves a write in doubt. So it is sent only if no other call waits. Of the
// late calls, the one that was found late last goes first.
type queue struct {
	retries, others, late list.List // of *waiter
}

// A call is what a queue knows of a request.
type call struct {
	attempt.History
	deadline time.Time // or zero
}

// A waiter is a queued call.
type waiter struct {
	call
	place    *list.Element
	admitted chan struct{} // closed when it has a slot
}

func (q *queue) push(c call) *waiter {
	w, line := &waiter{call: c, admitted: make(chan struct{})}, &q.others
	if c.Retry && c.Throttles < maxThrottles {
		line = &q.retries
	}
	w.place = line.PushBack(w)
	return w
}

// pop removes and returns the next call. The queue must not be empty.
func (q *queue) pop(average time.Duration) *waiter {
	for {
		inTurn := cmp.Or(q.retries.Front(), q.others.Front())
		w := cmp.Or(inTurn, q.late.Front()).Value.(*waiter)
		q.remove(w)
		if inTurn == nil || !w.isLate(average) {
			return w
		}
		w.place = q.late.PushFront(w)
	}
}

func (q *queue) remove(w *waiter) {
	q.retries.Remove(w.place) // a list ignores an element of another
	q.others.Remove(w.place)
	q.late.Remove(w.place)
}

func (q *queue) len() int { return q.retries.Len() + q.others.Len() + q.late.Len() }

func (c call) isLate(average time.Duration) bool {
	left := time.Until(c.deadline)
	return !c.deadline.IsZero() && left <= time.Since(c.Began) && left < lateLengths*average
}
