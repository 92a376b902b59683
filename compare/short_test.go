package main

import (
	"testing"
	"time"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

// scaled returns the size of a run that in full has size n. A short run finds
// races and hangs, but its figures mean little.
func scaled[T int | uint64 | time.Duration](n T) T { return Size(n, n/20) }

// judge logs the figures of a run. The run fails if it answered no call, or if
// it is a full one and is not within its bounds.
func judge(t *testing.T, answered int, withinBounds bool, format string, figures ...any) {
	t.Helper()
	if t.Logf(format, figures...); answered == 0 || !withinBounds && !Short {
		t.Fail()
	}
}

// play runs a situation with the library, and returns the tally of its last group.
func play(s situation) tally {
	s.span, s.outage.start = scaled(s.span), scaled(s.outage.start)
	for i := range s.groups {
		s.groups[i].batch = scaled(s.groups[i].batch)
	}
	return s.run(oursServerToServer)[len(s.groups)-1]
}
