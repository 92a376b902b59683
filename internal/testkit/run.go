package testkit

import (
	"sync"
	"testing"
	"testing/synctest"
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
