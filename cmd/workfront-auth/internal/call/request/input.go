package request

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/input"
	"github.com/workfrontauth/workfrontauth/internal/credential/pasted"
)

// maxText is the size of the largest input that is decoded, and so held in memory.
const maxText = 128 << 20

// A transcoder turns the bytes of a file into the text that is sent. It returns false
// if they are not the text that they should be.
type transcoder func(data string) (string, bool)

func asItIs(data string) (string, bool) { return data, true }

// asText undoes what an editor or a shell does when it saves text. A zero byte
// is a sign of UTF-32, or of UTF-16 that was not recognized.
func asText(data string) (string, bool) {
	s := pasted.Decode(data)
	isDamaged := s != data && (len(data)%2 != 0 || strings.ContainsRune(s, utf8.RuneError))
	return trimLineEnd(strings.TrimLeft(s, "\uFEFF")), utf8.ValidString(s) && !strings.Contains(s, "\x00") && !isDamaged
}

// asLegacyText is for text in a character set of single bytes.
func asLegacyText(data string) (string, bool) { return trimLineEnd(data), true }

// headerText takes any bytes, as a header's value may have them.
func headerText(data string) (string, bool) {
	s, _ := asText(data)
	return s, true
}

func trimLineEnd(s string) string { return strings.TrimSuffix(strings.TrimSuffix(s, "\n"), "\r") }

// readText returns the text of the file that a flag names.
func (b *builder) readText(flag, name string, toText transcoder) (string, error) {
	src, err := b.open(flag, name)
	if err != nil {
		return "", err
	}
	data, err := src.Text(maxText)
	if errors.Is(err, input.ErrTooLarge) {
		return "", exit.Misused(fmt.Sprintf("%s has over %d MiB, which is the limit for text; upload it with -F name=@file, "+
			"or send it with -d and a Content-Type such as application/octet-stream", describeInput(flag, name), maxText>>20))
	} else if err != nil {
		return "", unreadable(flag, err)
	}
	s, ok := toText(data)
	if !ok {
		advice := "save it as UTF-8"
		if !b.Get { // A query has no Content-Type.
			advice += ", or give a Content-Type header that names its charset or its type"
		}
		return "", exit.Misused(describeInput(flag, name) + " is not UTF-8 text; " + advice)
	}
	if s == "" {
		b.warn(describeInput(flag, name) + " is empty")
	}
	return s, nil
}

// readBytes returns the bytes of the file that a flag names. Large ones stay on disk.
func (b *builder) readBytes(flag, name string) (*io.SectionReader, error) {
	src, err := b.open(flag, name)
	if err != nil {
		return nil, err
	}
	section, err := src.Bytes(b.ctx)
	if err != nil {
		return nil, unreadable(flag, err)
	}
	if section.Size() == 0 {
		b.warn(describeInput(flag, name) + " is empty")
	}
	return section, nil
}

// open opens a file until the command ends.
func (b *builder) open(flag, name string) (input.Source, error) {
	if name == "-" {
		return input.Source{Reader: b.stdin}, nil
	}
	f, err := os.Open(name)
	if err != nil {
		return input.Source{}, unreadable(flag, err)
	}
	b.files = append(b.files, f)
	context.AfterFunc(b.ctx, func() { _ = f.Close() })
	return input.Source{Reader: f}, nil
}

func describeInput(flag, name string) string {
	if name == "-" {
		return "the standard input for " + flag
	}
	return "the file for " + flag
}

func unreadable(flag string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return exit.Misused(fmt.Sprintf("cannot read the file for %s: %v; give its path after the @", flag, pathErr.Err))
	}
	return fmt.Errorf("reading the input for %s: %w; nothing was sent", flag, err)
}
