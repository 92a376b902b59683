// Package input reads a file or a pipe for a request's body, in bounded memory.
package input

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

const (
	// small is the size up to which any input is simply read. The files of /proc
	// and /sys are that small, and do not tell their true size.
	small = 64 << 10

	// modest is the most room that is reserved for a pipe's text until it proves larger.
	// The room for the largest text would be too much under a limit on memory.
	modest = 4 << 20

	// maxPipe is the size of the largest pipe whose bytes are kept in memory.
	maxPipe = 16 << 20
)

// ErrTooLarge is the error for text that is over its limit.
var ErrTooLarge = errors.New("the text is too large")

// A Source is an open file or a pipe. Its methods consume it.
type Source struct{ io.Reader }

// Text returns all of s, unless it has more than limit bytes.
func (s Source) Text(limit int64) (string, error) {
	src, steps := s.Reader, []int64{small, min(modest, limit), limit}
	if section := s.onDisk(); section != nil {
		if section.Size() > limit {
			return "", ErrTooLarge
		}
		src, steps = section, []int64{section.Size()}
	}
	text, err := readPast(src, steps...)
	if int64(len(text)) > limit {
		return "", ErrTooLarge
	}
	return text, err
}

// Bytes returns all of s in a form that can be read many times, until ctx ends. A
// regular file stays where it is. A large pipe is copied to a temporary file.
func (s Source) Bytes(ctx context.Context) (*io.SectionReader, error) {
	if section := s.onDisk(); section != nil {
		return section, nil
	}
	start, err := readPast(s, small, maxPipe)
	if err != nil || len(start) <= maxPipe {
		return io.NewSectionReader(strings.NewReader(start), 0, int64(len(start))), err
	}
	f, err := createHidden()
	if err != nil {
		return nil, spoolError(err)
	}
	context.AfterFunc(ctx, func() { _ = f.Close() })
	if _, err := f.WriteString(start); err != nil {
		return nil, spoolError(err)
	}
	rest, err := io.Copy(spool{f}, s)
	return io.NewSectionReader(f, 0, int64(len(start))+rest), err
}

// onDisk returns the unread part of s if that is a large regular file, and otherwise nil.
func (s Source) onDisk() *io.SectionReader {
	f, ok := s.Reader.(*os.File)
	if !ok {
		return nil
	}
	info, err := f.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	offset, err := f.Seek(0, io.SeekCurrent) // A script may have read a part of its standard input.
	if err != nil || info.Size()-offset <= small {
		return nil
	}
	_, _ = f.Seek(0, io.SeekEnd)
	return io.NewSectionReader(f, offset, info.Size()-offset)
}

// readPast reads to the end of r, or one byte past the last of the sizes. It reserves
// room for one size after another, because small steps would take several times as much.
func readPast(r io.Reader, sizes ...int64) (string, error) {
	var text strings.Builder
	for _, size := range sizes {
		room := max(size+1-int64(text.Len()), 0)
		text.Grow(int(room))
		if n, err := io.Copy(&text, io.LimitReader(r, room)); err != nil || n < room {
			return text.String(), err
		}
	}
	return text.String(), nil
}

// createHidden creates a private temporary file that is gone when the program ends, however it ends.
func createHidden() (*os.File, error) {
	const deleteOnClose = 0x04000000 // Windows cannot remove an open file.
	name, flags := filepath.Join(os.TempDir(), "workfront-auth-"+rand.Text()), os.O_RDWR|os.O_CREATE|os.O_EXCL
	if runtime.GOOS == "windows" {
		return os.OpenFile(name, flags|deleteOnClose, 0o600)
	}
	f, err := os.OpenFile(name, flags, 0o600)
	if err != nil {
		return nil, err
	}
	return f, os.Remove(name)
}

// A spool is a temporary file whose errors say what to do.
type spool struct{ file *os.File }

func (s spool) Write(p []byte) (int, error) {
	n, err := s.file.Write(p)
	if err != nil {
		return n, spoolError(err)
	}
	return n, nil
}

func spoolError(err error) error {
	return fmt.Errorf("a pipe of over %d MiB needs a temporary file (%s); set TMPDIR, or TMP on Windows, to a writable folder with enough room", maxPipe>>20, err.Error())
}
