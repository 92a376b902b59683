// Package senttokens records the tokens that requests carry, so that a command can
// hide them if the tenant echoes one.
package senttokens

import (
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/workfrontauth/workfrontauth/internal/redact"
)

// A Recorder is a RoundTripper that notes the token of each request.
type Recorder struct {
	Next http.RoundTripper

	mu     sync.Mutex // guards tokens
	tokens []string
}

// RoundTrip implements [http.RoundTripper].
func (r *Recorder) RoundTrip(req *http.Request) (*http.Response, error) {
	r.Add(req.Header.Get("sessionID"), strings.TrimPrefix(req.Header.Get("Authorization"), "Bearer "))
	return r.Next.RoundTrip(req)
}

// Add adds tokens that were learned in another way.
func (r *Recorder) Add(tokens ...string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, token := range tokens {
		if token != "" && !slices.Contains(r.tokens, token) {
			r.tokens = append(r.tokens, token)
		}
	}
}

// Tokens returns the tokens so far.
func (r *Recorder) Tokens() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.tokens)
}

// Redact returns s without those tokens.
func (r *Recorder) Redact(s string) string { return redact.String(s, r.Tokens()...) }
