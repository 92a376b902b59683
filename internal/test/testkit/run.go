package testkit

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// Bubble runs f as a parallel test on a fake clock.
func Bubble(t *testing.T, f func(*testing.T)) {
	t.Helper()
	t.Parallel()
	synctest.Test(t, f)
}

// InBubble runs f as a subtest on a fake clock.
func InBubble(t *testing.T, name string, f func(*testing.T)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { Bubble(t, f) })
}

// Together runs f in n goroutines and waits for them.
func Together(n int, f func(i int)) {
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { f(i) })
	}
	wg.Wait()
}

// Size returns the size of a long test. The race detector makes a test many times
// slower, so it gets the short size. Run the tests without it too.
func Size[T int | uint64 | float64 | time.Duration](full, short T) T {
	if Short {
		return short
	}
	return full
}
