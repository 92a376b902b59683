package content

import (
	"bytes"
	"errors"
	"io"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// NewDecoder returns a decoder that checks only the structure of its JSON.
func NewDecoder(r io.Reader) *jsontext.Decoder {
	return jsontext.NewDecoder(r, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
}

// NewStringDecoder is [NewDecoder] for text in memory. A decoder reads a bytes.Buffer in place.
func NewStringDecoder(s string) *jsontext.Decoder {
	return NewDecoder(bytes.NewBufferString(strings.TrimPrefix(s, "\uFEFF")))
}

// AtEnd reports whether only blanks follow the value that d has read.
func AtEnd(d *jsontext.Decoder) bool {
	_, err := d.ReadToken()
	return errors.Is(err, io.EOF)
}

// FirstByte returns the first byte of s after any blanks and byte-order mark, or 0.
func FirstByte(s string) byte {
	if s = strings.TrimLeft(s, "\uFEFF \t\r\n"); s != "" {
		return s[0]
	}
	return 0
}

// LooksLikeJSON reports whether s starts as an object or a list does.
func LooksLikeJSON(s string) bool { return FirstByte(s) == '{' || FirstByte(s) == '[' }
