//go:build unix

package env

import (
	"errors"
	"os"
	"strings"
	"syscall"
	"time"
)

// feederWait is how long a program that feeds a named pipe may take to open it.
const feederWait = 1500 * time.Millisecond

// readFed returns what a program feeds into a pipe, or nothing if no program does.
// An ordinary open would wait for ever for that program.
func readFed(path string) (data []byte, err error) {
	pipe, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer pipe.Close()
	isNameless := path == "/dev/stdin" || strings.HasPrefix(path, "/dev/fd/") || strings.HasPrefix(path, "/proc/")
	for start := time.Now(); ; time.Sleep(10 * time.Millisecond) {
		more, err := readAll(pipe)
		data = append(data, more...)
		isWriting := errors.Is(err, syscall.EAGAIN) // On macOS, a read does not wait for the writer.
		if !isWriting && (err != nil || len(data) > 0 || isNameless || time.Since(start) > feederWait) {
			return data, err
		}
	}
}
