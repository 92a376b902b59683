package limiter

import (
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

const tooMany = http.StatusTooManyRequests

var plain429, costly429 = outcome{status: tooMany}, outcome{status: tooMany, costly: true}

func served(took time.Duration) outcome { return outcome{status: http.StatusOK, took: took} }

// limited returns a Gate that has served a call of this length, and has then
// lowered its limit with so many calls in flight.
func limited(length time.Duration, inFlight int) *Gate {
	g := &Gate{maxPause: time.Second}
	for range inFlight + 2 {
		g.enter(call{})
	}
	g.leave(served(length))
	g.leave(costly429)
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
			g.leave(served(time.Minute))
			Equal(t, "admitted in its turn", isAdmitted(next), true)
		}
	})
}

// Ten calls are in flight at first, and one leaves at each step but a wait.
func TestWhich429LowersTheLimit(t *testing.T) {
	for steps, limit := range map[string]int{
		"429":                        0,
		"429 429":                    8,
		"429 429 429":                7,
		"429 200 429":                0,
		"429 error 429":              7,
		"429 429 200 429":            8,
		"429 429 200 429 429":        5,
		"costly":                     9,
		"429 200 costly":             7,
		"429 30s 429":                8,
		"429 30s 30s 429":            0,
		"429 429 30s 30s 429":        0,
		"429 429 200 30s 429 30s":    0, // the lone 429 does not keep the limit
		"costly 200 30s 429 30s 429": 6, // nor is it forgotten with the limit
	} {
		InBubble(t, steps, func(t *testing.T) {
			g := &Gate{maxPause: time.Second, inFlight: 10}
			for step := range strings.FieldsSeq(steps) {
				if step == "30s" {
					time.Sleep(30 * time.Second)
					g.stats()
				} else {
					g.leave(map[string]outcome{"429": plain429, "costly": costly429, "200": served(time.Second)}[step])
				}
			}
			Equal(t, "limit", g.stats().Limit, limit)
			Equal(t, "429s", int(g.stats().Throttled), strings.Count(steps, "429")+strings.Count(steps, "costly"))
		})
	}
}

func TestLone429LeavesThePausesAlone(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		g := limited(time.Minute, 3)
		first := waitFor(g.enter(call{}))
		for _, o := range []outcome{served(time.Minute), plain429} {
			g.leave(o)
			Equal(t, "the wait for the freed slot", waitFor(g.enter(call{})), 0)
		}
		Equal(t, "the second pause", waitFor(g.enter(call{})), first/2)
	})
}

func TestEachPauseIsHalfTheLastUntilTheLimitIsLowered(t *testing.T) {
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
		g.leave(costly429)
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
				g.leave(costly429)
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
		g.leave(costly429)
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
		g.leave(outcome{status: step.status, took: step.took * time.Second})
		Equal(t, "average", g.average, step.want*time.Second)
		g.loweredAt = time.Time{}
	}
}

func TestLimitIsDroppedAfterAMinuteOnceNothingWaits(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		g := limited(time.Minute, 2)
		g.ceiling = 2
		w := g.enter(call{})
		time.Sleep(2 * time.Minute)
		g.stats()
		Equal(t, "dropped while a call waits", g.loweredAt.IsZero(), false)
		g.abandon(w)
		g.ceiling = 0
		Equal(t, "limit", g.stats().Limit, 0)

		g.leave(costly429)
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
		g.leave(served(0))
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
			g.leave(served(time.Minute))
			g.leave(costly429)
			if pause := waitFor(g.enter(call{})); pause < want/2 || pause > want*3/2 {
				t.Errorf("paused for %v, want about %v", pause, want)
			}
		}
	})
}
