package limiter

import (
	"net/http"
	"testing"

	"github.com/workfrontauth/workfrontauth/internal/attempt"
)

// The root package tests the limiter under load. This is the one race that
// cannot be staged from there: a caller gives up just as it is admitted.
func TestLateCancellationLosesNoSlot(t *testing.T) {
	l := New(1)
	held, _ := l.enter(&l.core, attempt.History{})
	_, late := l.enter(&l.core, attempt.History{})
	_, next := l.enter(&l.planning, attempt.History{})
	l.release(held, http.StatusOK)
	l.abandon(late)
	if len(next.admitted) != 1 {
		t.Error("the slot was not passed on")
	}
}
