package main

import (
	"cmp"
	"math"
	"testing"
	"testing/synctest"
	"time"
)

// A situation is groups of callers who send POSTs to one busy tenant. The groups
// share the client of each replica.
type situation struct {
	seed            uint64
	limit           int // the tenant's cap
	median, network time.Duration
	sigma, strays   float64
	retryAfter      string // the header of each 429
	neighbours      int
	slowSpell       bool // calls take four times as long for a tenth of the span
	outage          outage

	span                       time.Duration // the time during which new calls start
	replicas                   int           // 0 means 1
	maxConcurrent, maxAttempts int
	groups                     []group
}

// An outage is a time in which the tenant answers every call at once with a status.
type outage struct {
	start, span time.Duration
	status      int
}

// A group is callers who are alike. One of its first four fields is set.
type group struct {
	workers int           // each starts one job after another
	batch   int           // jobs that all start at first
	gap     time.Duration // the mean time between jobs that arrive at random
	load    float64       // in place of gap, the demand as a share of the tenant's capacity

	writes   int           // the writes that a job makes in turn; 0 means 1
	length   float64       // a call's length, in the situation's medians; 0 means 1
	planning bool          // the calls go to the Planning API, which has room for them
	deadline time.Duration // a job's deadline, or 0
	ending   ending
}

// An ending is the way in which a deadline is set.
type ending int

const (
	byContext ending = iota
	byTimeout        // http.Client.Timeout
	byCancel         // the caller's own timer, which the client cannot see
)

// meanCall returns the mean time that the tenant takes for a call of g.
func (s situation) meanCall(g group) time.Duration {
	return time.Duration(float64(s.median) * cmp.Or(g.length, 1) * math.Exp(s.sigma*s.sigma/2))
}

// gap returns the mean time between the arrivals of g, or 0 if it has none.
func (s situation) gap(g group) time.Duration {
	if g.load == 0 {
		return g.gap
	}
	return time.Duration(float64(s.meanCall(g)) / float64(s.limit) / g.load)
}

// compare runs s with the library and with the default stack.
func (s situation) compare(t *testing.T) (o, other []tally) {
	t.Helper()
	synctest.Test(t, func(*testing.T) { o, other = s.run(oursServerToServer), s.run(defaultServerToServer) })
	return o, other
}

// A tally is what came of the calls of one or more groups.
type tally struct {
	calls, answered  int           // an answered call ended in a 200
	applied          int           // the writes that the tenant applied, whatever the caller got
	throttled        int           // 429s
	useful, capacity time.Duration // slot time within the span: of the answered calls, and in all
	took             time.Duration // from the start until the last call ended
}

func (t tally) failed() int            { return t.calls - t.answered }
func (t tally) failedShare() float64   { return float64(t.failed()) / float64(t.calls) }
func (t tally) usefulShare() float64   { return float64(t.useful) / float64(t.capacity) }
func (t tally) doubtfulShare() float64 { return float64(t.applied-t.answered) / float64(t.applied) }

func (t *tally) add(o tally) {
	*t = tally{t.calls + o.calls, t.answered + o.answered, t.applied + o.applied, t.throttled + o.throttled,
		t.useful + o.useful, t.capacity + o.capacity, max(t.took, o.took)}
}
