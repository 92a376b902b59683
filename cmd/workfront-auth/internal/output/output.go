// Package output replaces a file only by a whole answer.
package output

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
)

// A Destination is where an answer goes. It is a regular file, which is replaced
// by renaming, or else a stream, which takes the bytes as they come.
type Destination struct {
	Stream io.Writer // nil if there is none
	path   string
}

// Open returns the Destination of this name, or why it cannot be written. It
// leaves a regular file and its folder as they are.
func Open(name string) (Destination, error) {
	if name == "/dev/null" || name == "NUL" { // Both work on any system, so that scripts are portable.
		return Destination{Stream: io.Discard}, nil
	}
	path, err := follow(name)
	if err != nil {
		return Destination{}, err
	}
	if isDescriptor(path) { // Opened anew, these two would get an offset of their own.
		switch filepath.Base(path) {
		case "stdout", "1":
			return Destination{Stream: os.Stdout}, nil
		case "stderr", "2":
			return Destination{Stream: os.Stderr}, nil
		}
	}
	switch f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0); {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return Destination{}, err
	case isDescriptor(path) || !isRegular(f):
		return Destination{Stream: f}, nil // It stays open until the program ends.
	default:
		if _ = f.Close(); !mayReplace(path) {
			return Destination{}, errors.New("in a shared folder such as /tmp, only a file's owner can replace it")
		}
	}
	d := Destination{path: path}
	probe, err := d.Draft()
	if err == nil {
		probe.Discard()
	}
	return d, err
}

func isRegular(f *os.File) bool {
	info, err := f.Stat()
	return err == nil && info.Mode().IsRegular()
}

// isDescriptor reports whether path names a file that the program was given open.
// That may be a log, which must not be replaced.
var isDescriptor = regexp.MustCompile(`^/(dev/std(out|err)|(dev|proc/self)/fd/\d+)$`).MatchString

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

// A Draft is a temporary file beside the one that it is to replace.
type Draft struct {
	*os.File
	path string
}

// Draft returns an empty Draft, with the permissions of any file that d has now.
// The Destination must not be a stream. The caller must call [Draft.Discard].
func (d Destination) Draft() (*Draft, error) {
	old, err := os.Stat(d.path)
	mode := fs.FileMode(0o666)
	if err == nil {
		mode = 0o600
	}
	dir, _ := filepath.Split(d.path)
	f, err := os.OpenFile(dir+".workfront-auth-"+rand.Text()+".tmp", os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return nil, err
	}
	if old != nil { // Some file systems have neither owners nor modes.
		copyOwner(f, old)
		_ = f.Chmod(old.Mode().Perm())
	}
	return &Draft{f, d.path}, nil
}

// Keep puts the Draft in the place of its Destination.
func (d *Draft) Keep() error {
	if err := d.Close(); err != nil {
		return err
	}
	return os.Rename(d.Name(), d.path)
}

// Discard removes the Draft, unless it has been kept.
func (d *Draft) Discard() {
	_ = d.Close()
	_ = os.Remove(d.Name())
}
