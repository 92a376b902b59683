package main

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/redact"
)

// A witness is a RoundTripper that notes the tenant's clock, and the tokens
// that the tenant could echo.
type witness struct {
	mu     sync.Mutex // guards the rest
	offset *time.Duration
	tokens []string
}

func (w *witness) RoundTrip(req *http.Request) (*http.Response, error) {
	w.hide(req.Header.Get("sessionID"), strings.TrimPrefix(req.Header.Get("Authorization"), "Bearer "))
	resp, err := http.DefaultTransport.RoundTrip(req)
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

func (w *witness) clock() string {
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

func (w *witness) hide(tokens ...string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, token := range tokens {
		if token != "" && !slices.Contains(w.tokens, token) {
			w.tokens = append(w.tokens, token)
		}
	}
}

// hidden returns the tokens so far.
func (w *witness) hidden() []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.tokens)
}

func (w *witness) redact(s string) string { return redact.String(s, w.hidden()...) }
