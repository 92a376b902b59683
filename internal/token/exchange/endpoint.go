// Package exchange trades credentials for a token, whatever the grant.
//
// An [Endpoint] posts a grant's form, with retries. A [Source] chooses the
// credentials for the grant, and is the [oauth2.TokenSource].
package exchange

import (
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/layer/retry"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	"github.com/workfrontauth/workfrontauth/internal/token/reply"
)

// An Endpoint posts forms straight to Base. It follows no redirect, and never
// queues behind the calls that wait for it.
type Endpoint struct {
	Base   http.RoundTripper
	Policy retry.Policy
	Log    *slog.Logger

	attempts, failures atomic.Int64
	lastFailure        atomic.Pointer[error]
}

// A Request asks for a token.
type Request struct {
	URL string

	// Form makes the form for one attempt, and lists the secrets in it. Attempts may overlap.
	Form func() (form url.Values, secrets []string, err error)

	// MaxLifetime is the longest that the token is trusted.
	MaxLifetime time.Duration

	// IsServiceRefusal reports whether a reply is the token service's own refusal. It gets the
	// body whole, since shortening it or hiding a secret can spoil its JSON.
	IsServiceRefusal func(status int, body []byte) bool

	// Explain turns a reply that has no token into the error, which must wrap it.
	// It gets the reply without the secrets, and what IsServiceRefusal says of it.
	Explain func(answer *oauth2.RetrieveError, refused bool) error
}

// Post makes attempts until one is answered for good.
func (e *Endpoint) Post(ctx context.Context, r Request) (*reply.Token, error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, r.URL, nil)
	if err != nil {
		return nil, err
	}
	p := &post{Endpoint: e, Request: r, stop: stop}
	retries := retry.Transport{Kind: retry.Exchange, Policy: e.Policy, Log: e.Log, Next: p}
	_, _ = retries.RoundTrip(req) //nolint:bodyclose // The post keeps the result, which an open attempt may still change.
	p.open.Wait()
	if p.result.resp == nil {
		return nil, fault.Errorf("workfrontauth: token exchange failed: %w", attempt.ErrorOf(p.result.err).Err)
	}
	return p.result.token, p.result.err
}

// count counts an attempt that has ended in err, or in a token.
func (e *Endpoint) count(err error) {
	if e.attempts.Add(1); err != nil {
		e.failures.Add(1)
	}
}

// Attempts returns the number of attempts that have ended, and of those that got no token.
func (e *Endpoint) Attempts() (all, failed int64) {
	failed = e.failures.Load() // It is read first, so that it is never the greater.
	return e.attempts.Load(), failed
}

// LastFailure returns what has gone wrong with the latest attempts, or nil if they got a token.
func (e *Endpoint) LastFailure() error {
	if err := e.lastFailure.Load(); err != nil {
		return *err
	}
	return nil
}
