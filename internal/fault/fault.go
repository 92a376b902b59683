// Package fault builds errors that keep the identity of their cause.
package fault

import (
	"context"
	"errors"
	"fmt"
	"strings"
)

// Errorf is [fmt.Errorf], except that a timeout stays one. [net/url.Error] and
// [os.IsTimeout] ask only the outermost error.
func Errorf(format string, args ...any) error {
	err := fmt.Errorf(format, args...)
	return Reword(errors.Unwrap(err), err.Error())
}

// Reword returns an error that wraps cause, and shows text in its place.
func Reword(cause error, text string) error {
	return &reworded{text, func() error { return cause }}
}

type reworded struct {
	text  string
	cause func() error // a func, which no fmt verb looks into
}

func (e *reworded) Error() string { return e.text }
func (e *reworded) Unwrap() error { return e.cause() }

func (e *reworded) Timeout() bool {
	var cause interface{ Timeout() bool }
	return errors.Is(e.cause(), context.DeadlineExceeded) || errors.As(e.cause(), &cause) && cause.Timeout()
}

// Temporary completes [net.Error].
func (e *reworded) Temporary() bool {
	var cause interface{ Temporary() bool }
	return errors.As(e.cause(), &cause) && cause.Temporary()
}

// Waiting returns the error for a wait that cause cut short. It names what was
// awaited, and the failure that held it up, if one is known.
func Waiting(what string, cause, lastFailure error) error {
	if lastFailure == nil {
		return Errorf("workfrontauth: waiting for %s: %w", what, cause)
	}
	return Errorf("workfrontauth: waiting for %s: %w (last failure: %s)", what, cause, Text(lastFailure))
}

// Text returns the text of err without the library's prefix, for use within
// another error.
func Text(err error) string {
	return strings.TrimPrefix(err.Error(), "workfrontauth: ")
}
