// Package exit has the program's exit statuses, and the errors that lead to them.
package exit

import "errors"

// The exit statuses.
const (
	OK       = iota
	Failure  // a read failed, or a write was not applied
	Misuse   // nothing was sent
	Doubtful // a write may have been applied
)

type statusError struct {
	error
	status int
}

// With returns an error that leads to this status.
func With(status int, text string) error { return statusError{errors.New(text), status} }

// Status returns the status that err leads to.
func Status(err error) int {
	if e, ok := errors.AsType[statusError](err); ok {
		return e.status
	} else if err != nil {
		return Failure
	}
	return OK
}

// Misused returns an error that leads to the status Misuse.
func Misused(text string) error { return With(Misuse, text) }
