package fault

import (
	"errors"
	"strings"
)

// ErrNotApplied is the public error of that name.
var ErrNotApplied = errors.New("workfrontauth: the call was not applied")

// NotApplied returns err in a form that matches ErrNotApplied.
func NotApplied(err error) error {
	text := err.Error()
	if !strings.Contains(text, ErrNotApplied.Error()) {
		text += "; the call was not applied"
	}
	return &notApplied{reworded{text, func() error { return err }}}
}

// A notApplied is the library's verdict on one call.
type notApplied struct{ reworded }

func (*notApplied) Is(target error) bool { return target == ErrNotApplied }

// HasVerdict reports whether err holds the library's verdict that some call was not applied.
func HasVerdict(err error) bool { return errors.As(err, new(*notApplied)) }

// SaysUnsent reports whether err wraps ErrNotApplied of its own accord, as that of a Base
// may. It is false of an error that holds the library's verdict on some call.
func SaysUnsent(err error) bool { return errors.Is(err, ErrNotApplied) && !HasVerdict(err) }

// Doubtful returns err in a form that does not match ErrNotApplied. It may have
// come by that from another call, as the cause of a cancellation or the error of
// a pipe. Or Base may have said so of only the last attempt.
func Doubtful(err error) error {
	if !errors.Is(err, ErrNotApplied) {
		return err
	}
	return Reword(mask{err}, "workfrontauth: the call may have been applied, whatever its last error says: "+err.Error())
}

// A mask has no Unwrap, so that errors.Is sees only what it lets through.
type mask struct{ error }

func (m mask) Is(target error) bool { return target != ErrNotApplied && errors.Is(m.error, target) }
func (m mask) As(target any) bool   { return errors.As(m.error, target) }
