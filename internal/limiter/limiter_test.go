package limiter

import (
	"context"
	"testing"
	"testing/synctest"
)

// The root package tests the limiter under load. This is the one race that
// cannot be staged from there: a caller gives up just as it is admitted.
// A lost slot would deadlock the bubble.
func TestLateCancellationLosesNoSlot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := Limiter{Ceiling: 1}
		for range 200 {
			held, err := l.Acquire(t.Context(), false)
			if err != nil {
				t.Fatal(err)
			}
			ctx, cancel := context.WithCancel(t.Context())
			go func() {
				if slot, err := l.Acquire(ctx, false); err == nil {
					l.Release(slot, Unanswered)
				}
			}()
			synctest.Wait()
			cancel()
			l.Release(held, Served)
			synctest.Wait()
		}
		if l.inFlight != 0 {
			t.Errorf("%d slots are still taken", l.inFlight)
		}
	})
}
