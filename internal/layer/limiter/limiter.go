// Package limiter is the layer that holds calls back once an API says 429.
//
// Each API has a [Gate]. Clients that call one tenant need no coordination: each
// loses slots in proportion to those that it holds, and all regain them alike.
package limiter

import (
	"sync"
	"time"
)

// A Limiter has the Gates of one client.
type Limiter struct {
	Core, Planning *Gate
	Extra          []*Gate // one for each extra host

	// total stands behind the other Gates and bounds their sum. It hears of no
	// 429, and so only its ceiling makes calls queue.
	total *Gate

	mu       sync.Mutex // guards warnedAt
	warnedAt time.Time
}

// New returns a Limiter that never has more than ceiling calls in flight, if
// that is positive.
func New(ceiling, extraHosts int) *Limiter {
	usual := func() *Gate { return &Gate{ceiling: ceiling, maxPause: time.Second} }
	l := &Limiter{
		Core:     usual(),
		Planning: &Gate{ceiling: ceiling, maxPause: 5 * time.Second}, // its window is a minute
		total:    &Gate{ceiling: ceiling},
	}
	for range extraHosts {
		l.Extra = append(l.Extra, usual())
	}
	return l
}

// Stats are the Limiter's part of the public Stats.
type Stats struct {
	InFlight, Queued, Limit int
	Throttled               int64
	Waited                  time.Duration
}

// Stats returns a snapshot. Its Limit is the core API's.
func (l *Limiter) Stats() Stats {
	sum := l.total.stats()
	for _, g := range append([]*Gate{l.Core, l.Planning}, l.Extra...) {
		s := g.stats()
		sum.Queued, sum.Throttled, sum.Waited = sum.Queued+s.Queued, sum.Throttled+s.Throttled, sum.Waited+s.Waited
		if g == l.Core {
			sum.Limit = s.Limit
		}
	}
	return sum
}

// shouldWarn reports whether a call that began at that time should warn of its
// wait. One warning speaks for all the calls that had begun by then.
func (l *Limiter) shouldWarn(began time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !began.After(l.warnedAt) {
		return false
	}
	l.warnedAt = time.Now()
	return true
}
