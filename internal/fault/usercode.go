package fault

import (
	"context"
	"errors"
	"fmt"
)

// Go runs f, which calls the user's code, on a goroutine, and delivers its
// error. No caller could recover from a panic there, so a panic is an error too.
func Go(f func() error) <-chan error {
	done := make(chan error, 1)
	go func() {
		err := errors.New("its goroutine exited") // This stands if f calls runtime.Goexit.
		defer func() {
			if p := recover(); p != nil {
				err = fmt.Errorf("panic: %v", p)
			}
			done <- err
		}()
		err = f()
	}()
	return done
}

// Within returns the results of f, as run by [Go], unless ctx ends first.
// The user's code may take no context, or ignore it.
func Within[T any](ctx context.Context, f func() (T, error)) (T, error) {
	var value, zero T
	select {
	case err := <-Go(func() (err error) { value, err = f(); return err }):
		return value, err
	case <-ctx.Done():
		return zero, Errorf("no answer in time: %w", Ended(ctx))
	}
}
