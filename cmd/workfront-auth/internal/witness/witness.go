// Package witness lets the commands see what passes between the library and the network.
package witness

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/redact"
)

// A Witness is a RoundTripper that notes the tenant's clock, and the tokens
// that the tenant could echo.
type Witness struct {
	Next http.RoundTripper

	mu     sync.Mutex // guards the rest
	offset *time.Duration
	tokens []string
}

// RoundTrip implements [http.RoundTripper].
func (w *Witness) RoundTrip(req *http.Request) (*http.Response, error) {
	w.Hide(req.Header.Get("sessionID"), strings.TrimPrefix(req.Header.Get("Authorization"), "Bearer "))
	resp, err := w.Next.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if date, err := http.ParseTime(resp.Header.Get("Date")); err == nil {
		w.offset = new(time.Since(date).Round(time.Second))
	}
	return resp, nil
}

// Clock says in words how this clock differs from the tenant's.
func (w *Witness) Clock() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	const noise = 2 * time.Second // Date has whole seconds, and takes time to arrive
	switch {
	case w.offset == nil:
		return "the tenant did not tell its time"
	case *w.offset > noise:
		return fmt.Sprintf("this clock is %v ahead of the tenant's", *w.offset)
	case *w.offset < -noise:
		return fmt.Sprintf("this clock is %v behind the tenant's", -*w.offset)
	}
	return "the clocks agree"
}

// Hide adds tokens that were learned in another way.
func (w *Witness) Hide(tokens ...string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, token := range tokens {
		if token != "" && !slices.Contains(w.tokens, token) {
			w.tokens = append(w.tokens, token)
		}
	}
}

// Hidden returns the tokens so far.
func (w *Witness) Hidden() []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.tokens)
}

// Redact returns s without those tokens.
func (w *Witness) Redact(s string) string { return redact.String(s, w.Hidden()...) }
