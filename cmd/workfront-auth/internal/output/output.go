// Package output replaces a file only by a whole answer.
package output

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/fileretry"
)

// patience is how long another program may keep a file from being replaced.
const patience = 5 * time.Second

// A Destination is where an answer goes. It is a regular file, which is replaced
// by renaming, or else a stream, which takes the bytes as they come.
type Destination struct {
	Stream io.Writer // nil if there is none
	path   string
}

// Open returns the Destination of this name, or why it cannot be written. It
// leaves a regular file and its folder as they are.
func Open(ctx context.Context, name string) (Destination, error) {
	if name == "/dev/null" || name == "NUL" { // Both work on any system, so that scripts are portable.
		return Destination{Stream: io.Discard}, nil
	}
	path, err := follow(name)
	if err != nil {
		return Destination{}, err
	}
	if own := ownStream(path); own != nil {
		return Destination{Stream: own}, nil
	}
	f, err := openExisting(ctx, path)
	if err == nil {
		if isDescriptor(path) || !isRegular(f) {
			return Destination{Stream: f}, nil // It stays open until the program ends.
		}
		_ = f.Close()
	}
	if obstacle := whyNoRename(path); obstacle != nil {
		return Destination{}, obstacle
	} else if err != nil && (!errors.Is(err, fs.ErrNotExist) || isDescriptor(path)) {
		return Destination{}, err
	}
	d := Destination{path: path}
	probe, err := d.Draft()
	if err == nil {
		probe.Discard()
	}
	return d, err
}

// openExisting opens a file to append to it. It waits for one that another program has locked.
func openExisting(ctx context.Context, path string) (f *os.File, err error) {
	_ = fileretry.Do(ctx, patience, func() error {
		if f, err = os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0); isLocked(err) {
			return err
		}
		return nil
	})
	if isLocked(err) {
		return nil, heldError(path, err)
	}
	return f, err
}

// heldError returns the error for a file that another program seems to have open.
// Its err is from package os, and so wraps the system's own words.
func heldError(path string, err error) error {
	return fmt.Errorf("another program may have %s open, so close it there (%s)", path, strings.TrimSuffix(errors.Unwrap(err).Error(), "."))
}

func isRegular(f *os.File) bool {
	info, err := f.Stat()
	return err == nil && info.Mode().IsRegular()
}

// isDescriptor reports whether path names a file that the program was given open, or the
// standard output or error of any process. That may be a log, which must not be replaced.
var isDescriptor = regexp.MustCompile(`^/(dev/std(out|err)|(dev|proc/self)/fd/\d+|proc/(thread-self|\d+|(self|\d+)/task/\d+)/fd/[12])$`).MatchString

// ownStream returns this program's standard output or error, if path is a descriptor
// for it. Opened anew, it would get an offset of its own, and a socket would not open.
func ownStream(path string) *os.File {
	switch {
	case path == "/dev/stdout", path == "/dev/fd/1":
		return os.Stdout
	case path == "/dev/stderr", path == "/dev/fd/2":
		return os.Stderr
	case !isDescriptor(path):
		return nil
	}
	named, _ := os.Stat(path)
	for _, own := range []*os.File{os.Stdout, os.Stderr} {
		if info, _ := own.Stat(); os.SameFile(named, info) {
			return own
		}
	}
	return nil
}

// follow returns the path at which the symlinks of path end, even if no file is there.
func follow(path string) (string, error) {
	const maxLinks = 40
	for range maxLinks {
		target, err := os.Readlink(path)
		if err != nil || isDescriptor(path) {
			return path, nil //nolint:nilerr // It is no link.
		}
		if dir, _ := filepath.Split(path); !filepath.IsAbs(target) {
			target = dir + target // filepath.Join would resolve a ".." without regard to links.
		}
		path = target
	}
	return "", errors.New("too many levels of symbolic links")
}
