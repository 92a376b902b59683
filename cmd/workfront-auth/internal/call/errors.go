package call

import (
	"errors"
	"io/fs"
	"os"
	"strings"
)

// A finalError is a failure of the command's own that would only come again.
type finalError struct{ error }

// withoutPath returns the cause of an error that quotes a path.
func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	} else if linkErr, ok := errors.AsType[*os.LinkError](err); ok {
		return linkErr.Err
	}
	return err
}

// withoutPrefix returns the library's words for a line that has the command's own prefix.
func withoutPrefix(text string) string { return strings.ReplaceAll(text, "workfrontauth: ", "") }

// unsaved returns the flaw of an answer whose body could not be written.
func unsaved(err error) string { return "its body cannot be saved: " + withoutPath(err).Error() }
