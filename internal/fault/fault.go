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

// Ended returns why ctx has ended, or nil if it has not. The error matches both
// its Err and its Cause.
func Ended(ctx context.Context) error {
	err := ctx.Err()
	if cause := context.Cause(ctx); err != nil && cause != err { //nolint:errorlint // Any other cause has more to say.
		return Reword(errors.Join(err, cause), cause.Error())
	}
	return err
}

// Waiting returns the error for a wait that the end of ctx cut short. It names
// what was awaited, and the failure that held it up, if one is known.
func Waiting(ctx context.Context, what string, lastFailure error) error {
	if lastFailure == nil {
		return Errorf("workfrontauth: waiting for %s: %w", what, Ended(ctx))
	}
	return Errorf("workfrontauth: waiting for %s: %w (last failure: %s)", what, Ended(ctx), Text(lastFailure))
}

// Text returns the text of err without the library's prefix, for use within
// another error.
func Text(err error) string {
	return strings.TrimPrefix(err.Error(), "workfrontauth: ")
}
