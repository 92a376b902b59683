package retry

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/hashicorp/go-retryablehttp"
)

const (
	defaultMinWait = 100 * time.Millisecond
	defaultMaxWait = 2 * time.Second

	// MaxAfter is the longest Retry-After that is waited for, but for a 429
	// under the default policy.
	MaxAfter = time.Minute

	// By default, a call gives up when its waits after 429s would pass this.
	maxThrottleTime = 15 * time.Minute

	// By default, a call gives up at the fault that uses up either of these.
	maxFaults, maxFaultTime = 8, 8 * time.Second
)

// A Policy has the fields of the public RetryPolicy.
type Policy struct {
	MaxAttempts      int
	MinWait, MaxWait time.Duration
}

// Validate reports what is wrong with p.
func (p Policy) Validate() error {
	switch {
	case p.MaxAttempts < 0 || p.MinWait < 0 || p.MaxWait < 0:
		return errors.New("has a negative field; use 0 for the default, or MaxAttempts 1 for no retries")
	case p.MaxWait > 0 && p.MinWait > p.MaxWait:
		return errors.New("MinWait is longer than MaxWait")
	}
	return nil
}

// Backoff returns the wait after the nth failure.
func (p Policy) Backoff(n int) time.Duration {
	longest := cmp.Or(p.MaxWait, max(defaultMaxWait, 2*p.MinWait))
	shortest := cmp.Or(p.MinWait, min(defaultMinWait, longest/2))
	upper := retryablehttp.DefaultBackoff(shortest, longest, n, nil)
	return max(shortest, upper/2+rand.N(upper/2+1))
}

// After returns the wait that a response's header asks for.
func After(header http.Header) time.Duration {
	value := strings.TrimSpace(header.Get("Retry-After"))
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) {
		return time.Duration(seconds) * time.Second // 32 bits cannot overflow it
	}
	until, err := http.ParseTime(value)
	if err != nil {
		return 0
	}
	if date, err := http.ParseTime(header.Get("Date")); err == nil {
		return until.Sub(date) // This is right even if our clock is not.
	}
	return time.Until(until)
}

// A Kind of request is retried after certain outcomes.
type Kind int

// The kinds.
const (
	Write    Kind = iota // retried only if the tenant provably did nothing
	Read                 // harmless to repeat
	Exchange             // harmless to repeat, and bounded by its own deadline
)

// Retries reports whether a request of this kind is retried after a status.
func (k Kind) Retries(status int) bool {
	return didNoWork(status) ||
		status >= http.StatusInternalServerError && k != Write ||
		status == http.StatusRequestTimeout && k == Exchange
}

// didNoWork reports whether a status shows that its request did nothing, so that even a
// write may be sent again. That is assumed of a 429. A layer below deals with a 401.
func didNoWork(status int) bool { return status == http.StatusTooManyRequests }
