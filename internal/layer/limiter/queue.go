package limiter

import (
	"cmp"
	"container/heap"
	"container/list"
	"slices"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
)

const (
	// maxThrottles is the number of 429s at which a retry loses its priority.
	// Calls that only ever get 429 would otherwise take every turn.
	maxThrottles = 3

	// lateLengths is the time that a call should have left, in average calls.
	lateLengths = 8

	// A call loses its claim as a pressed call at so many 429s, or when it has
	// less time left than so many average calls take.
	claimThrottles, claimLengths = 8, 2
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
//
// Every other turn is offered to the most pressed call, which is the one that
// will first reach the last quarter of its time. It takes that turn if it has
// used its first quarter. Otherwise a short deadline behind a long queue would
// always be late. A call has no claim on those turns if it has no deadline, is
// late, has less left than two average calls take, or has had eight 429s.
type queue struct {
	retries, others, late list.List // Each *waiter is in one of these.
	claims                claims
	offered               bool // whether the latest turn was offered to the most pressed call
}

// A call is what a queue knows of a request.
type call struct {
	attempt.History
	deadline time.Time // zero if there is none
}

// A waiter is a queued call.
type waiter struct {
	call
	place    *list.Element
	claim    int           // its index in the claims, or -1
	admitted chan struct{} // closed when it has a slot
}

func (q *queue) push(c call) *waiter {
	w, line := &waiter{call: c, claim: -1, admitted: make(chan struct{})}, &q.others
	if c.Retry && c.Throttles < maxThrottles {
		line = &q.retries
	}
	w.place = line.PushBack(w)
	if !c.deadline.IsZero() && c.Throttles < claimThrottles {
		heap.Push(&q.claims, w)
	}
	return w
}

// pop removes and returns the next call. The queue must not be empty.
func (q *queue) pop(average time.Duration) *waiter {
	if q.offered = !q.offered; q.offered {
		if w := q.mostPressed(average); w != nil && !time.Now().Before(w.afterQuarters(1)) {
			q.remove(w)
			return w
		}
	}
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

// mostPressed returns that call, or nil. It drops the lost claims that it meets.
func (q *queue) mostPressed(average time.Duration) *waiter {
	for len(q.claims) > 0 {
		if w := q.claims[0]; !w.isLate(average) && time.Until(w.deadline) >= claimLengths*average {
			return w
		}
		heap.Pop(&q.claims)
	}
	return nil
}

func (q *queue) remove(w *waiter) {
	if w.claim >= 0 {
		heap.Remove(&q.claims, w.claim)
	}
	q.retries.Remove(w.place) // a list ignores an element of another
	q.others.Remove(w.place)
	q.late.Remove(w.place)
}

func (q *queue) len() int { return q.retries.Len() + q.others.Len() + q.late.Len() }

func (c call) isLate(average time.Duration) bool {
	left := time.Until(c.deadline)
	return !c.deadline.IsZero() && left <= time.Since(c.Began) && left < lateLengths*average
}

// afterQuarters returns when c has used so many quarters of its time.
func (c call) afterQuarters(n time.Duration) time.Time {
	return c.Began.Add(c.deadline.Sub(c.Began) / 4 * n)
}

// claims is a [heap.Interface] that has the most pressed call on top.
type claims []*waiter

func (h claims) Len() int           { return len(h) }
func (h claims) Less(i, j int) bool { return h[i].afterQuarters(3).Before(h[j].afterQuarters(3)) }

func (h claims) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].claim, h[j].claim = i, j
}

func (h *claims) Push(x any) {
	w := x.(*waiter)
	w.claim, *h = len(*h), append(*h, w)
}

func (h *claims) Pop() any {
	last := len(*h) - 1
	w := (*h)[last]
	w.claim, *h = -1, slices.Delete(*h, last, last+1) // Delete leaves no pointer behind.
	return w
}
