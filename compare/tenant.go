package main

import (
	"math"
	"math/rand/v2"
	"sync"
	"time"
)

// A busyTenant serves so many calls at a time, and answers 429 to the rest. It
// finishes every call that it takes, even if the caller has gone.
type busyTenant struct {
	network time.Duration // each way
	sigma   float64       // the sigma of the calls' log-normal lengths
	strays  float64       // the share of calls that get a 429 although there is room

	mu             sync.Mutex // guards the rest
	rng            *rand.Rand
	median         time.Duration
	limit, serving int
	busy           time.Duration // slot time, until changedAt
	changedAt      time.Time
}

// call takes one request to the tenant and back. Its median length is so many
// times the tenant's. It returns for how long it held a slot, or false for a 429.
func (t *busyTenant) call(medians float64) (length time.Duration, ok bool) {
	time.Sleep(t.network)
	defer time.Sleep(t.network)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.serving >= t.limit || t.strays > 0 && t.rng.Float64() < t.strays {
		return 0, false
	}
	length = time.Duration(medians * float64(t.median) * math.Exp(t.sigma*t.rng.NormFloat64()))
	t.account(+1)
	t.mu.Unlock()
	time.Sleep(length)
	t.mu.Lock()
	t.account(-1)
	return length, true
}

// neighbour plays a worker of another integration, who retries a 429 after a
// second. It returns the number of its calls that were served.
func (t *busyTenant) neighbour(isOver func() bool) (served int) {
	for !isOver() {
		if _, ok := t.call(1); ok {
			served++
		} else {
			time.Sleep(time.Second)
		}
	}
	return served
}

func (t *busyTenant) setMedian(median time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.median = median
}

// slotTime returns the sum of the time that its slots have been in use.
func (t *busyTenant) slotTime() time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.account(0)
	return t.busy
}

// account adds up the slot time so far, and changes the number of calls being
// served. The caller holds t.mu.
func (t *busyTenant) account(change int) {
	t.busy += time.Duration(t.serving) * time.Since(t.changedAt)
	t.serving, t.changedAt = t.serving+change, time.Now()
}
