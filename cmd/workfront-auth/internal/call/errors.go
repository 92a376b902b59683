package call

import (
	"errors"
	"io/fs"
	"os"
)

// A lastingError is a failure of the command's own that would only come again.
type lastingError struct{ error }

// withoutPath returns the cause of an error that quotes a path.
func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	} else if linkErr, ok := errors.AsType[*os.LinkError](err); ok {
		return linkErr.Err
	}
	return err
}

// unsaved returns the flaw of an answer whose body could not be written.
func unsaved(err error) string { return "its body cannot be saved: " + withoutPath(err).Error() }
