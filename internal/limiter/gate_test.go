package limiter

import (
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/workfrontauth/workfrontauth/internal/testkit"
)

const tooMany = http.StatusTooManyRequests

// limited returns a Gate that has served a call of this length, and has then
// met a 429 with so many calls in flight.
func limited(length time.Duration, inFlight int) *Gate {
	g := &Gate{maxPause: time.Second}
	for range inFlight + 2 {
		g.enter(call{})
	}
	g.leave(http.StatusOK, length)
	g.leave(tooMany, 0)
	return g
}

// waitFor returns how long w takes to be admitted.
func waitFor(w *waiter) time.Duration {
	start := time.Now()
	if w != nil {
		<-w.admitted
	}
	return time.Since(start)
}

func isAdmitted(w *waiter) bool {
	select {
	case <-w.admitted:
		return true
	default:
		return false
	}
}

func TestA429LowersTheLimitAndAFreedSlotIsReused(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		g := limited(time.Minute, 3)
		Equal(t, "limit", g.stats().Limit, 3)
		first, second, again := g.enter(call{}), g.enter(call{}), g.enter(retry(1))
		for _, next := range []*waiter{again, first, second} {
			Equal(t, "admitted early", isAdmitted(next), false)
			g.leave(http.StatusOK, time.Minute)
			Equal(t, "admitted in its turn", isAdmitted(next), true)
		}
	})
}

func TestEachPauseIsHalfTheLastUntilTheNext429(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		g := limited(time.Minute, 3)
		first := waitFor(g.enter(call{}))
		Equal(t, "the second", waitFor(g.enter(call{})), first/2)
		Equal(t, "the third", waitFor(g.enter(call{})), first/4)
		waitFor(g.enter(call{}))
		waitFor(g.enter(call{}))
		for range 20 {
			Equal(t, "the floor", waitFor(g.enter(call{})), time.Second/16)
		}
		g.leave(tooMany, 0)
		Equal(t, "a whole pause again", waitFor(g.enter(call{})) >= time.Second/2, true)
	})
}

func TestFirstPause(t *testing.T) {
	for name, tt := range map[string]struct{ length, only429s, want time.Duration }{
		"slow calls":               {time.Minute, 0, time.Second},
		"quick calls":              {10 * time.Millisecond, 0, 160 * time.Millisecond},
		"quick calls, then 429s":   {10 * time.Millisecond, 400 * time.Millisecond, 400 * time.Millisecond},
		"quick calls, then a wall": {10 * time.Millisecond, 50 * time.Second, time.Second},
	} {
		InBubble(t, name, func(t *testing.T) {
			shortest, longest := time.Hour, time.Duration(0)
			for range 200 {
				g := limited(tt.length, 1)
				time.Sleep(tt.only429s)
				g.leave(tooMany, 0)
				pause := waitFor(g.enter(call{}))
				shortest, longest = min(shortest, pause), max(longest, pause)
			}
			if shortest < tt.want/2 || shortest > tt.want*3/4 || longest < tt.want*5/4 || longest > tt.want*3/2 {
				t.Errorf("pauses of %v to %v, want %v give or take half", shortest, longest, tt.want)
			}
		})
	}
}

func TestFloorHoldsBeforeAnyCallIsServed(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		g := &Gate{maxPause: time.Second}
		g.enter(call{})
		g.leave(tooMany, 0)
		Equal(t, "the first pause", waitFor(g.enter(call{})), 0)
		Equal(t, "the second", waitFor(g.enter(call{})), time.Second/16)
	})
}

func TestAverageIsOfTheCallsServed(t *testing.T) {
	g := new(Gate)
	for _, step := range []struct {
		status     int
		took, want time.Duration
	}{{200, 16, 16}, {tooMany, 1, 16}, {0, 0, 16}, {404, 48, 18}, {200, 2, 17}} {
		g.enter(call{})
		g.leave(step.status, step.took*time.Second)
		Equal(t, "average", g.average, step.want*time.Second)
		g.rejectedAt = time.Time{}
	}
}

func TestLimitIsDroppedAfterAMinuteOnceNothingWaits(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		g := limited(time.Minute, 2)
		g.ceiling = 2
		w := g.enter(call{})
		time.Sleep(2 * time.Minute)
		g.stats()
		Equal(t, "dropped while a call waits", g.rejectedAt.IsZero(), false)
		g.abandon(w)
		g.ceiling = 0
		Equal(t, "limit", g.stats().Limit, 0)

		g.leave(tooMany, 0)
		time.Sleep(time.Minute - time.Second)
		Equal(t, "limit within the minute", g.stats().Limit, 1)
	})
}

func TestCallerWhoGivesUpLosesNoSlot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := &Gate{ceiling: 1}
		g.enter(call{})
		late, early, next := g.enter(call{}), g.enter(retry(1)), g.enter(call{})
		g.abandon(early)
		g.leave(http.StatusOK, 0)
		g.abandon(late) // just as it is admitted
		Equal(t, "the slot is passed on", isAdmitted(next), true)
		Equal(t, "stats", g.stats(), Stats{InFlight: 1, Limit: 1})
	})
}

func TestPlanningPausesLonger(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		l := New(0, 1)
		for g, want := range map[*Gate]time.Duration{l.Core: time.Second, l.Extra[0]: time.Second, l.Planning: 5 * time.Second} {
			g.enter(call{})
			g.enter(call{})
			g.leave(http.StatusOK, time.Minute)
			g.leave(tooMany, 0)
			if pause := waitFor(g.enter(call{})); pause < want/2 || pause > want*3/2 {
				t.Errorf("paused for %v, want about %v", pause, want)
			}
		}
	})
}
