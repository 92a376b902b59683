// Package fileretry gets past a file that another program has open for a moment.
// Windows refuses to read a file that is being replaced, and to replace one that
// is being read, as by a virus scanner.
package fileretry

import (
	"context"
	"errors"
	"io/fs"
	"time"
)

const firstWait, longestWait = 10 * time.Millisecond, 160 * time.Millisecond

// Do runs op until it succeeds or finds a file missing. It gives up when its waits
// add up to limit or ctx ends, and returns the last error of op.
func Do(ctx context.Context, limit time.Duration, op func() error) error {
	for wait := firstWait; ; limit, wait = limit-wait, min(2*wait, longestWait) {
		err := op()
		if err == nil || errors.Is(err, fs.ErrNotExist) || limit <= 0 {
			return err
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return err
		}
	}
}
