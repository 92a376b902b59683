//go:build !unix

package env

import "os"

// readFed returns what a program feeds into a pipe. On these systems, a pipe
// that no program feeds does not exist.
func readFed(path string) ([]byte, error) {
	pipe, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer pipe.Close()
	return readAll(pipe)
}
