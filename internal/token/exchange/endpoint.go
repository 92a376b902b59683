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
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/layer/delivery"
	"github.com/workfrontauth/workfrontauth/internal/layer/retry"
	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	"github.com/workfrontauth/workfrontauth/internal/token/reply"
)

const (
	attemptTimeout = 10 * time.Second

	// explanationTimeout is the time for the body of a failure to arrive.
	explanationTimeout = time.Second

	// formAttempts is how often a form may fail to be made, as by a KMS.
	formAttempts = 3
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

	// Form makes the form for one attempt, and lists the secrets in it.
	Form func() (form url.Values, secrets []string, err error)

	// MaxLifetime is the longest that the token is trusted.
	MaxLifetime time.Duration

	// Explain turns a reply that has no token into the error, which must wrap it.
	Explain func(*oauth2.RetrieveError) error
}

// Post makes attempts until one is answered for good.
func (e *Endpoint) Post(ctx context.Context, r Request) (*reply.Token, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, r.URL, nil)
	if err != nil {
		return nil, err
	}
	p := &post{Endpoint: e, Request: r}
	retries := retry.Transport{Kind: retry.Exchange, Policy: e.Policy, Log: e.Log, Next: p}
	if _, err := retries.RoundTrip(req); err != nil { //nolint:bodyclose // It has no body.
		return nil, fault.Errorf("workfrontauth: token exchange failed: %w", attempt.ErrorOf(err).Err)
	}
	return p.token, p.err
}

// record counts an attempt that has ended in err, or in a token.
func (e *Endpoint) record(err error) {
	if e.attempts.Add(1); err != nil {
		e.failures.Add(1)
	}
	e.lastFailure.Store(&err)
}

// Attempts returns the number of attempts that have ended, and of those that got no token.
func (e *Endpoint) Attempts() (all, failed int64) {
	failed = e.failures.Load() // It is read first, so that it is never the greater.
	return e.attempts.Load(), failed
}

// LastFailure returns what the latest attempt ended in, or nil if that was a token.
func (e *Endpoint) LastFailure() error {
	if err := e.lastFailure.Load(); err != nil {
		return *err
	}
	return nil
}

// A post is the attempts at one Request.
type post struct {
	*Endpoint
	Request
	formFailures int

	token *reply.Token // from the latest attempt
	err   error        // set if that had no token
}

// RoundTrip makes one attempt. Of the reply it returns only the status and the header.
func (p *post) RoundTrip(req *http.Request) (*http.Response, error) {
	ctx, cancel := context.WithTimeout(req.Context(), attemptTimeout)
	defer cancel()
	resp, err := p.try(ctx, req.URL)
	if err != nil {
		p.token, p.err = nil, err
	}
	p.record(p.err)
	return resp, err
}

func (p *post) try(ctx context.Context, u *url.URL) (*http.Response, error) {
	type filled struct {
		form    url.Values
		secrets []string
	}
	f, err := fault.Within(ctx, func() (f filled, err error) {
		f.form, f.secrets, err = p.Form()
		return f, err
	})
	if err != nil {
		p.formFailures++
		err = lastingError{fault.Errorf("signing the JWT with Config.Key: %w", err)}
		return nil, attempt.Error{Err: err, Final: p.formFailures == formAttempts}
	}

	sentAt := time.Now()
	a, err := fault.Within(ctx, func() (answer, error) { return p.send(ctx, f.form) })
	if err != nil {
		e := attempt.ErrorOf(err)
		e.Err = fault.Errorf("POST %s: %w", redact.Queries(p.URL), redact.Error(delivery.AdviseOnTimeout(u, e.Err), f.secrets...))
		return nil, e
	}
	p.token, p.err = reply.Parse(a.body, sentAt, p.MaxLifetime), nil
	if p.token == nil || !isSuccess(a.status) {
		p.token, p.err = nil, p.Explain(a.scrub(f.secrets))
	}
	return &http.Response{StatusCode: a.status, Header: a.header, Body: http.NoBody}, nil
}

func (p *post) send(ctx context.Context, form url.Values) (answer, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, p.URL, strings.NewReader(form.Encode()))
	if err != nil {
		return answer{}, err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	req.Header.Set("Accept", "application/json")
	resp, err := delivery.Watch{Next: p.Base, Log: p.Log}.RoundTrip(req)
	if err != nil {
		return answer{}, err
	}
	defer resp.Body.Close()
	if !isSuccess(resp.StatusCode) { // the status says enough, so a stalled body is not waited for
		ctx, cancel := context.WithTimeout(ctx, explanationTimeout)
		defer cancel()
		body, _ := fault.Within(ctx, func() ([]byte, error) { return reply.Read(resp) })
		return answer{resp.StatusCode, resp.Header, body}, nil
	}
	body, err := reply.Read(resp)
	return answer{resp.StatusCode, resp.Header, body}, err
}
