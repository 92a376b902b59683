package call

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/text"
)

// A decoder turns the bytes of a file into what is sent. It returns false if
// they are not the text that they should be.
type decoder func(data []byte) (string, bool)

func asBytes(data []byte) (string, bool) { return string(data), true }

// asText undoes what an editor or a shell does when it saves text. A zero byte
// is a sign of UTF-32, or of UTF-16 that was not recognized.
func asText(data []byte) (string, bool) {
	s := text.Decode(data)
	isDamaged := s != string(data) && (len(data)%2 != 0 || strings.ContainsRune(s, utf8.RuneError))
	return trimLineEnd(strings.TrimLeft(s, "\uFEFF")), utf8.ValidString(s) && !strings.Contains(s, "\x00") && !isDamaged
}

// asLegacyText is for text in a character set of single bytes.
func asLegacyText(data []byte) (string, bool) { return trimLineEnd(string(data)), true }

// headerText takes any bytes, as a header's value may have them.
func headerText(data []byte) (string, bool) {
	s, _ := asText(data)
	return s, true
}

func trimLineEnd(s string) string { return strings.TrimSuffix(strings.TrimSuffix(s, "\n"), "\r") }

// read returns the contents of the file that a flag names.
func (b *builder) read(flag, name string, decode decoder) (string, error) {
	data, err := fault.Within(b.ctx, func() ([]byte, error) { // a pipe may never end
		if name == "-" {
			return io.ReadAll(b.stdin)
		}
		return os.ReadFile(name)
	})
	if err != nil {
		return "", unreadable(flag, err)
	}
	source := "the file for " + flag
	if name == "-" {
		source = "the standard input for " + flag
	}
	s, ok := decode(data)
	if !ok {
		advice := "save it as UTF-8"
		if !b.get { // a query has no Content-Type
			advice += ", or give a Content-Type header that names its charset or its type"
		}
		return "", misuse(source + " is not UTF-8 text; " + advice)
	}
	if s == "" {
		b.warn(source + " is empty")
	}
	return s, nil
}

// open is like read, but leaves the bytes of an ordinary file on the disk.
func (b *builder) open(flag, name string) (*io.SectionReader, error) {
	if info, err := os.Stat(name); name == "-" || err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		s, err := b.read(flag, name, asBytes)
		return sectionOf(s), err
	}
	f, err := os.Open(name)
	if err != nil {
		return nil, unreadable(flag, err)
	}
	b.files = append(b.files, f)
	info, err := f.Stat()
	if err != nil {
		return nil, unreadable(flag, err)
	}
	return io.NewSectionReader(f, 0, info.Size()), nil
}

func sectionOf(s string) *io.SectionReader {
	return io.NewSectionReader(strings.NewReader(s), 0, int64(len(s)))
}

func unreadable(flag string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return misuse(fmt.Sprintf("cannot read the file for %s: %v; give its path after the @", flag, pathErr.Err))
	}
	return fmt.Errorf("reading the input for %s: %w; nothing was sent", flag, err)
}
