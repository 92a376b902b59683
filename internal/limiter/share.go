package limiter

import (
	"math/rand/v2"
	"net/http"
	"time"
)

const (
	// stride is the number of call lengths between probes. One part in stride
	// is also a slot's rest, and the weight of a call in the average length.
	stride = 16

	// haste is the factor by which news changes a wait.
	haste = 4

	// tick is the shortest time worth a timer.
	tick = 5 * time.Millisecond

	// With no call in flight, these bound the pause before a probe: at first,
	// and after a long run of 429s.
	maxPause   = 8 * time.Second
	maxBackoff = time.Second
)

// A share is one client's part of a cap on concurrent calls, which others
// share too and the server does not publish.
//
// A 429 lowers the limit to the calls still in flight, which may be none. While
// calls wait, the limit rises by one after 16 average call lengths, or after 4
// from none, and each rise that meets no 429 brings the next eight times sooner.
// While 429s keep coming, a slot rests for a sixteenth of a call's length before
// it is used again, which lets another client's probe take it: so slots flow
// from those who hold many to those who hold few.
type share struct {
	limit      int
	rejections int
	rejectedAt time.Time // the latest of them
	busySince  time.Time // the first of them, or when a call last started alone

	length    time.Duration // of an average call
	samples   int           // in that average, up to stride
	roundTrip time.Duration // of the latest 429, which is all network

	rises     int // since the latest 429
	gap       time.Duration
	probeAt   time.Time // when the limit may rise next
	restUntil time.Time
}

func (s *share) engaged() bool { return s.rejections > 0 }

func (s *share) opensAt(inFlight int) time.Time {
	if inFlight < s.limit {
		return s.restUntil
	}
	return s.probeAt
}

func (s *share) started(now time.Time, inFlight int) {
	if inFlight == 1 {
		s.busySince = now
	}
	if inFlight > s.limit {
		s.limit = inFlight
		s.rises++
		// The verdict on a probe takes a round trip, so they must not crowd.
		s.gap = max(s.gap/(2*haste), s.roundTrip/time.Duration(s.rises))
		s.probeAt = now.Add(s.gap)
	}
}

func (s *share) ended(now time.Time, c outcome) {
	if !s.engaged() {
		s.busySince, s.limit = now, c.inFlight
	}
	took := now.Sub(s.busySince) // at least, for a call from before then
	if !c.started.IsZero() {
		took = now.Sub(c.started)
	}
	if c.status == http.StatusTooManyRequests {
		s.rejected(now, took, c)
		return
	}

	// One long upload must not pass for the usual.
	s.samples = min(s.samples+1, stride)
	s.length += (min(took, haste*max(s.length, maxBackoff)) - s.length) / time.Duration(s.samples)

	if s.rejections > 1 && !s.isStale() && c.inFlight+1 >= s.limit && now.After(s.restUntil) {
		s.restUntil = now.Add(min(took, s.length)/stride - s.roundTrip) // the network is a rest too
	}
}

func (s *share) rejected(now time.Time, took time.Duration, c outcome) {
	s.rejections++
	s.limit, s.rejectedAt, s.rises = min(s.limit, c.inFlight), now, 0
	s.roundTrip = min(max(took, tick), maxBackoff) // any more was an upload, or the wait for a token

	length := max(s.length, s.roundTrip)
	if s.samples == 0 && s.limit > 0 { // the first calls are still running
		length = max(length, now.Sub(s.busySince))
	}
	// Far from the tenant some slots are always on the way, and it takes more
	// probes to keep it busy.
	onTheWay := float64(s.limit) * float64(s.roundTrip) / float64(length)
	s.gap = min(time.Duration(float64(stride*length)/(1+onTheWay)), longWait)
	wait := s.gap
	switch {
	case s.limit == 1: // with slow calls, a poor client must get its chances sooner
		wait = min(wait, longWait/2)
	case s.limit == 0 && c.starved < stride*length:
		wait = min(haste*length, maxPause)
	case s.limit == 0 && c.starved < longWait: // others have the whole cap, and call lengths no longer tell when to try
		wait = min(c.starved/haste, maxBackoff/2)
	case s.limit == 0:
		wait = maxBackoff
	}
	s.probeAt = now.Add(wait*3/4 + rand.N(wait/2+1)) // so that clients do not probe in step
}

// isStale reports whether the time for two probes has passed with no 429.
func (s *share) isStale() bool {
	return time.Since(s.rejectedAt) > 2*stride*max(s.length, maxBackoff)
}

func (s *share) lapse() {
	if s.isStale() {
		*s = share{}
	}
}
