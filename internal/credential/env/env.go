// Package env reads environment variables, and the files that they name.
//
// Its errors name the variable and never its value. Not even a path is
// quoted, as the secret itself is sometimes put where its path belongs.
package env

import (
	"errors"
	"fmt"
	"os"

	"github.com/workfrontauth/workfrontauth/internal/credential/pasted"
)

// Lookup returns the value of a variable, less what surrounds it.
func Lookup(name string) string { return pasted.Trim(os.Getenv(name)) }

// Get is Lookup for a required variable.
func Get(name string) (string, error) {
	value := Lookup(name)
	if value == "" {
		return "", fmt.Errorf("%s is not set", name)
	}
	return value, nil
}

// A Secret is given either in a variable or in the file that its _FILE twin
// names.
type Secret[T any] struct {
	name   string
	value  string
	file   *File // nil if there is none
	decode func([]byte) (T, error)
}

// NewSecret looks up the variable name and its twin.
func NewSecret[T any](name string, decode func([]byte) (T, error)) Secret[T] {
	s := Secret[T]{name: name, value: Lookup(name), decode: decode}
	if path := Lookup(name + "_FILE"); path != "" {
		s.file = NewFile(path)
	}
	return s
}

// IsSet reports whether the variable or its twin is set.
func (s Secret[T]) IsSet() bool { return s.value != "" || s.InFile() }

// InFile reports whether the twin is set.
func (s Secret[T]) InFile() bool { return s.file != nil }

// Read decodes the variable, or what [File.Read] returns for its file.
func (s Secret[T]) Read(skipPipe bool) (value T, err error) {
	source, data := s.name, []byte(s.value)
	switch {
	case s.value != "" && s.InFile():
		return value, fmt.Errorf("%s and %[1]s_FILE are both set; unset one", s.name)
	case !s.IsSet():
		return value, fmt.Errorf("%s is not set, nor is %[1]s_FILE", s.name)
	case s.InFile():
		source += "_FILE"
		if data, err = s.file.Read(skipPipe); errors.Is(err, errUnreadable) {
			err = fmt.Errorf("%w, or put the value itself in %s", err, s.name)
		}
	}
	if err == nil {
		value, err = s.decode(data)
	}
	if err != nil {
		return value, fmt.Errorf("%s: %w", source, err)
	}
	return value, nil
}
