package fault

import "errors"

// ErrNotApplied is the public error of that name.
var ErrNotApplied = errors.New("workfrontauth: the call was not applied")

// NotApplied returns err in a form that matches ErrNotApplied.
func NotApplied(err error) error {
	return &notApplied{reworded{err.Error() + "; the call was not applied", func() error { return err }}}
}

type notApplied struct{ reworded }

func (*notApplied) Is(target error) bool { return target == ErrNotApplied }

// Doubtful returns err in a form that does not match ErrNotApplied. It may have
// come by that from another call: as the cause of a cancellation, say, or as
// the error of a pipe.
func Doubtful(err error) error {
	if !errors.Is(err, ErrNotApplied) {
		return err
	}
	return Reword(mask{err}, "workfrontauth: the call may have been applied, and ended on another's error: "+err.Error())
}

// A mask has no Unwrap, so that errors.Is sees only what it lets through.
type mask struct{ error }

func (m mask) Is(target error) bool { return target != ErrNotApplied && errors.Is(m.error, target) }
func (m mask) As(target any) bool   { return errors.As(m.error, target) }
