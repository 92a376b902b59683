//go:build !unix

package output

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"unicode/utf8"
)

// copyOwner does nothing. On Windows, a new file takes its access rights from its folder.
func copyOwner(*os.File, fs.FileInfo) {}

// isLocked reports whether err says that another program has the file open.
func isLocked(err error) bool {
	const sharingViolation = syscall.Errno(32)
	return errors.Is(err, sharingViolation)
}

// mayBeHeld reports whether a rename may have failed with err because another program has
// the file open. Windows then says only that access is denied.
func mayBeHeld(err error) bool { return isLocked(err) || errors.Is(err, fs.ErrPermission) }

// whyNoRename returns what is sure to keep a file from being renamed to path, or nil.
func whyNoRename(path string) error {
	switch name := filepath.Base(path); {
	case strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || strings.ContainsRune(`<>:"|?*`, r) }):
		return errors.New(`on Windows, a file's name cannot have <>:"|?* or a control character`)
	case utf8.RuneCountInString(name) > 255:
		return errors.New("on Windows, a file's name cannot have over 255 characters")
	}
	return nil
}
