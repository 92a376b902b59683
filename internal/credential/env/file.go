package env

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/workfrontauth/workfrontauth/internal/credential/keyfile"
)

var errUnreadable = errors.New("cannot read the file")

// A File holds a credential of at most 1 MiB, and is read again to rotate it. It
// may be a pipe, such as a shell makes for <(command). It is safe for concurrent use.
type File struct {
	path  string
	piped atomic.Pointer[[]byte] // what a pipe gave last, or nil for a regular file
}

// NewFile returns the file at path, without reading it.
func NewFile(path string) *File { return &File{path: Abs(path)} }

// Abs returns a path that stays good if the program changes its directory.
func Abs(path string) string {
	if abs, err := filepath.Abs(path); err == nil && path != "" {
		return abs
	}
	return path
}

// Read returns what the file holds now. A pipe that has run dry, or has been
// removed, still holds what it gave last. If skipPipe is set, a pipe that has
// been read before is not opened.
func (f *File) Read(skipPipe bool) (data []byte, err error) {
	switch last := f.piped.Load(); {
	case last == nil:
		data, err = f.readFirst()
	case skipPipe:
		return *last, nil
	default:
		if data, err = readFed(f.path); err == nil && len(data) == 0 || errors.Is(err, fs.ErrNotExist) {
			return *last, nil
		} else if err == nil {
			f.piped.Store(&data)
		}
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("%w (%w); give the full path, with no ~, of a readable file", errUnreadable, pathErr.Err)
	}
	if len(data) > keyfile.MaxSize {
		return nil, keyfile.ErrTooLarge
	}
	return data, err
}

// readFirst reads a file that is not known to be a pipe, and notes if it is one.
func (f *File) readFirst() ([]byte, error) {
	file, err := os.Open(f.path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := readAll(file)
	if info, statErr := file.Stat(); err == nil && statErr == nil && !info.Mode().IsRegular() {
		f.piped.Store(&data)
	}
	return data, err
}

// readAll stops one byte past the limit.
func readAll(r io.Reader) ([]byte, error) { return io.ReadAll(io.LimitReader(r, keyfile.MaxSize+1)) }
