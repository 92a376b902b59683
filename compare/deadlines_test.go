package main

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

// variations are the ways to set a deadline, and to cause a queue.
func variations(maxConcurrent int) map[string]func(*situation) {
	return map[string]func(*situation){
		"a context":      func(*situation) {},
		"Client.Timeout": func(s *situation) { s.groups[len(s.groups)-1].ending = byTimeout },
		"MaxConcurrent":  func(s *situation) { s.maxConcurrent = maxConcurrent },
	}
}

func TestOverloadedQueueAnswersWhatItCan(t *testing.T) {
	for name, vary := range variations(10) {
		for _, overload := range overloads[:3] {
			InBubble(t, fmt.Sprint(overload.name, " with ", name), func(t *testing.T) {
				s := overload.complete()
				s.span /= 2
				vary(&s)
				o := play(s)
				judge(t, o.answered, o.usefulShare() >= 0.84 && o.doubtfulShare() <= 0.012, "%.3f answered, %.4f doubtful", o.usefulShare(), o.doubtfulShare())
			})
		}
	}
}

// Some of these calls meet five or more 429s by chance. They are lost if their
// pauses use up their time, or if they lose their claim on a turn.
func TestQueueThatFitsTheDeadlineShedsNoCalls(t *testing.T) {
	for name, vary := range variations(10) {
		InBubble(t, name, func(t *testing.T) {
			s := overloads[3].complete()
			s.span /= 3
			vary(&s)
			o := play(s)
			judge(t, o.answered, o.failed() == 0 && o.calls >= 3000, "%d of %d fail", o.failed(), o.calls)
		})
	}
}

// failsAtMost checks the share of the last group's calls that fail.
func failsAtMost(t *testing.T, name string, share float64, s situation) {
	t.Helper()
	InBubble(t, name, func(t *testing.T) {
		o := play(s)
		judge(t, o.answered, o.failedShare() <= share && o.calls >= 150, "%d of %d fail", o.failed(), o.calls)
	})
}

func TestNoCallerStarvesBesideABatch(t *testing.T) {
	for name, vary := range variations(8) {
		s := mixes[0].complete()
		vary(&s)
		failsAtMost(t, mixes[0].name+" with "+name, 0.01, s)
	}
	failsAtMost(t, mixes[1].name, 0.01, mixes[1].complete())
}

func TestStray429sDoNotCloseTheGate(t *testing.T) {
	stray := overloads[len(overloads)-1]
	failsAtMost(t, stray.name, 0.01, stray.complete())
}

// ordinary returns s on the usual tenant, with calls of 300 ms.
func ordinary(s situation, groups ...group) situation {
	s.median, s.sigma, s.groups = 300*ms, 0.5, groups
	return named{situation: s}.complete()
}

// Each of these is a case that some plausible rule for the gate or the queue gets wrong.
func TestFewCallsFail(t *testing.T) {
	const span, deadline = 10 * time.Minute, 10 * time.Second
	failsAtMost(t, "a second of quick 503s", 0.15,
		ordinary(situation{outage: outage{30 * time.Second, time.Second, http.StatusServiceUnavailable}}, group{batch: 3000}))
	failsAtMost(t, "one attempt", 0.05, ordinary(situation{span: span / 2, maxAttempts: 1}, group{workers: 50}))
	failsAtMost(t, "five attempts, and a minute of 429s", 0.001,
		ordinary(situation{span: span, maxAttempts: 5, outage: outage{time.Minute, time.Minute, http.StatusTooManyRequests}}, group{workers: 50}))
	failsAtMost(t, "a long Retry-After", 0.05,
		ordinary(situation{span: span / 2, retryAfter: "30"}, group{gap: time.Second / 26, deadline: deadline}))
	failsAtMost(t, "Planning calls beside a batch, under MaxConcurrent", 0.01,
		ordinary(situation{span: 2 * time.Minute, maxConcurrent: 8}, group{batch: 2400}, group{gap: time.Second / 2, planning: true, deadline: deadline, ending: byCancel}))
	failsAtMost(t, "callers who cancel, beside workers with deadlines", 0.01,
		ordinary(situation{span: span / 2}, group{workers: 20, deadline: time.Minute}, group{gap: time.Second / 18, deadline: deadline, ending: byCancel}))
}

func TestJobsOfSeveralWritesLeaveFewInDoubt(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		o := play(ordinary(situation{span: 10 * time.Minute}, group{gap: time.Second / 7, writes: 5, deadline: 10 * time.Second}))
		judge(t, o.answered, o.doubtfulShare() <= 0.005, "%.4f of %d are doubtful", o.doubtfulShare(), o.applied)
	})
}
