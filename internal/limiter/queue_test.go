package limiter

import (
	"testing"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/attempt"
	. "github.com/workfrontauth/workfrontauth/internal/testkit"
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
