package store

import (
	"context"
	"log/slog"
	"testing"
	"time"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/internal/token/reply"
)

// A slowStore takes as long over a write as the next value in it says.
type slowStore chan time.Duration

func (slowStore) Get(context.Context, string) ([]byte, error) { return nil, nil }

func (s slowStore) Put(context.Context, string, []byte) error {
	time.Sleep(<-s)
	return nil
}

func TestWriteIsAwaitedUnlessTheLastOneTimedOut(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		store := make(slowStore, 1)
		slot := New(store, []string{"a"}, slog.New(slog.DiscardHandler))
		for _, step := range []struct{ takes, wait time.Duration }{
			{time.Second, time.Second}, {time.Minute, timeout}, {time.Minute, 0}, {time.Second, 0}, {time.Second, time.Second},
		} {
			store <- step.takes
			began := time.Now()
			slot.Save(t.Context(), Secret, &reply.Token{Access: "a"})
			Equal(t, "wait", time.Since(began), step.wait)
			time.Sleep(time.Hour)
		}
	})
}
