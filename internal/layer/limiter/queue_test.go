package limiter

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

// retry returns a call that has had so many 429s.
func retry(throttles int) call {
	return call{History: attempt.History{Retry: true, Throttles: throttles}}
}

// timed returns c with so many seconds used, and so many left.
func timed(c call, used, left time.Duration) call {
	c.Began, c.deadline = time.Now().Add(-used*time.Second), time.Now().Add(left*time.Second)
	return c
}

// An average call takes a second.
func TestWhichCallGoesNext(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		old := call{History: attempt.History{Began: time.Now().Add(-time.Hour)}}
		for name, tt := range map[string]struct {
			calls []call
			order string
		}{
			"in order":                    {[]call{{}, {}, {}}, "abc"},
			"a retry":                     {[]call{{}, retry(0), retry(2)}, "bca"},
			"a retry after three 429s":    {[]call{{}, retry(3), {}}, "abc"},
			"a late call":                 {[]call{timed(call{}, 7, 7), {}}, "ba"},
			"a late retry":                {[]call{timed(retry(1), 7, 7), {}}, "ba"},
			"under half of its time used": {[]call{timed(call{}, 6, 7), {}}, "ab"},
			"time for eight calls":        {[]call{timed(call{}, 60, 8), {}}, "ab"},
			"no deadline":                 {[]call{old, {}}, "ab"},
			"several late calls":          {[]call{timed(call{}, 9, 1), timed(call{}, 8, 2), {}, timed(call{}, 7, 3)}, "cdba"},

			"a pressed call":                  {[]call{{}, retry(1), timed(call{}, 10, 30)}, "cba"},
			"under a quarter of its time":     {[]call{{}, timed(call{}, 10, 31)}, "ab"},
			"every other turn":                {[]call{{}, {}, {}, timed(call{}, 10, 20), timed(call{}, 10, 21)}, "daebc"},
			"first to reach its last quarter": {[]call{{}, timed(call{}, 10, 20), timed(call{}, 60, 30)}, "cab"},
			"the most pressed is not yet due": {[]call{{}, timed(call{}, 50, 100), timed(call{}, 1, 20)}, "abc"},
			"a late call has no claim":        {[]call{{}, timed(call{}, 7, 7), timed(call{}, 10, 20)}, "cab"},
			"time for two calls":              {[]call{{}, timed(call{}, 1, 2)}, "ba"},
			"time for under two calls":        {[]call{{}, {attempt.History{Began: time.Now().Add(-time.Second)}, time.Now().Add(1900 * time.Millisecond)}}, "ab"},
			"pressed after seven 429s":        {[]call{{}, timed(retry(7), 10, 20)}, "ba"},
			"not after eight":                 {[]call{{}, timed(retry(8), 10, 20)}, "ab"},
		} {
			var q queue
			names := map[*waiter]rune{}
			for i, c := range tt.calls {
				names[q.push(c)] = 'a' + rune(i)
			}
			order := ""
			for q.len() > 0 {
				order += string(names[q.pop(time.Second)])
			}
			Equal(t, name, order, tt.order)
		}
	})
}

func TestLateCallCanLeaveTheQueue(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		var q queue
		late, next := q.push(timed(call{}, 9, 1)), q.push(call{})
		Equal(t, "next", q.pop(time.Second), next)
		q.remove(late)
		Equal(t, "length", q.len(), 0)
	})
}

func TestEachCallLeavesOnceAndLeavesNothingBehind(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		var (
			q       queue
			waiting []*waiter
			rng     = rand.New(rand.NewPCG(1, 2))
		)
		for step := 0; step < 5000 || len(waiting) > 0; step++ {
			time.Sleep(10 * time.Millisecond)
			switch dice := rng.IntN(5); {
			case dice < 3 && step < 5000:
				waiting = append(waiting, q.push(timed(retry(rng.IntN(10)), time.Duration(rng.IntN(20)), time.Duration(rng.IntN(60)))))
			case len(waiting) > 0:
				i := rng.IntN(len(waiting))
				if dice == 3 {
					q.remove(waiting[i])
				} else {
					i = slices.Index(waiting, q.pop(time.Second))
				}
				waiting = slices.Delete(waiting, i, i+1) // This panics if the call had left before.
			}
			Equal(t, "length", q.len(), len(waiting))
		}
		Equal(t, "a pointer is left", slices.ContainsFunc(q.claims[:cap(q.claims)], func(w *waiter) bool { return w != nil }), false)
	})
}
