package main

import (
	"fmt"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/testkit"
)

// variations are the ways to set a deadline, and to cause a queue.
var variations = map[string]func(*situation){
	"a context":      func(*situation) {},
	"Client.Timeout": func(s *situation) { s.byTimeout = true },
	"MaxConcurrent":  func(s *situation) { s.maxConcurrent = 10 },
}

func TestOverloadedQueueAnswersWhatItCan(t *testing.T) {
	for name, vary := range variations {
		for i := range 3 {
			InBubble(t, fmt.Sprint(overloads[i].name, " with ", name), func(t *testing.T) {
				s := overload(i)
				s.span /= 2
				vary(&s)
				o := s.run(oursServerToServer)
				t.Logf("%.3f answered, %.4f doubtful", o.usefulShare(), o.doubtfulShare())
				if o.usefulShare() < 0.84 || o.doubtfulShare() > 0.012 {
					t.Fail()
				}
			})
		}
	}
}

// A call that meets three 429s goes to the back of the queue, and then its time
// runs out. That happens to one or two calls in about one run of twelve.
func TestQueueThatFitsTheDeadlineShedsNoCalls(t *testing.T) {
	for name, vary := range variations {
		InBubble(t, name, func(t *testing.T) {
			s := overload(3)
			s.span /= 3
			vary(&s)
			if o := s.run(oursServerToServer); o.calls-o.answered > map[int]int{0: 4}[s.maxConcurrent] || o.calls < 3000 {
				t.Errorf("%+v", o)
			}
		})
	}
}
