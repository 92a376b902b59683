package workfrontauth

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/hashicorp/go-retryablehttp"

	"github.com/workfrontauth/workfrontauth/internal/replay"
)

// A RetryPolicy says how often and how soon a request is tried again.
// The zero RetryPolicy is the default.
//
// What is retried is fixed. Any request is retried after a 429, or if it was
// provably never sent. A read is also retried after a 5xx, a lost connection
// or a timeout; a write never is.
//
// A Retry-After header is honored. If it asks for over 60 seconds, or any wait
// would pass the request's deadline, the response is returned at once.
type RetryPolicy struct {
	// MaxAttempts is the most attempts, the first included: 1 turns retries
	// off. The replay after a 401 does not count.
	//
	// Zero allows 8 attempts after faults, with no retry once they have cost
	// 8 seconds, and likewise 40 attempts and 2 minutes after 429s.
	MaxAttempts int

	// MinWait and MaxWait bound the waits. The first is between MinWait and
	// twice that, and each later one is about twice as long as the last.
	// Zero means 100 milliseconds and 2 seconds.
	MinWait, MaxWait time.Duration
}

const (
	defaultMinWait = 100 * time.Millisecond
	defaultMaxWait = 2 * time.Second
	maxRetryAfter  = time.Minute

	// The default budgets: no retry starts once either part is spent.
	faultAttempts, faultPatience = 8, 8 * time.Second
	busyAttempts, busyPatience   = 40, 2 * time.Minute
)

func (p RetryPolicy) validate() error {
	switch {
	case p.MaxAttempts < 0 || p.MinWait < 0 || p.MaxWait < 0:
		return errors.New("has a negative field; use 0 for the default, or MaxAttempts 1 for no retries")
	case p.MaxWait > 0 && p.MinWait > p.MaxWait:
		return errors.New("MinWait is longer than MaxWait")
	}
	return nil
}

// backoff returns the wait after the nth failure.
func (p RetryPolicy) backoff(n int) time.Duration {
	longest := cmp.Or(p.MaxWait, max(defaultMaxWait, 2*p.MinWait))
	shortest := cmp.Or(p.MinWait, min(defaultMinWait, longest/2))
	upper := retryablehttp.DefaultBackoff(shortest, longest, n, nil)
	return max(shortest, upper/2+rand.N(upper/2+1))
}

// A retrier sees one request through the attempts after its first.
type retrier struct {
	policy RetryPolicy
	log    *slog.Logger
	read   bool // whether the request is harmless to repeat
	body   replay.Body
	// send makes one attempt, and closes the request's body.
	send func(req *http.Request, isRetry bool) (*http.Response, error)

	resp         *http.Response // the latest outcome
	err          error
	started      bool // whether go-retryablehttp has been given the first outcome
	faults, busy tally
	wait         time.Duration // before the next attempt
	nextAt       time.Time     // when that wait ends
}

// A tally is what one kind of failure has cost so far.
type tally struct {
	attempts int
	spent    time.Duration
}

// A finalError marks an error from an attempt as one that no retry can mend.
type finalError struct{ err error }

func (e finalError) Error() string { return e.err.Error() }

// resume takes the outcome of the first attempt at req, has go-retryablehttp
// run the others, and returns the last outcome.
func (r *retrier) resume(req *http.Request, resp *http.Response, err error) (*http.Response, error) {
	r.resp, r.err = resp, err
	client := retryablehttp.Client{
		HTTPClient: &http.Client{Transport: r, CheckRedirect: leaveRedirect},
		RetryMax:   max(r.policy.MaxAttempts, faultAttempts+busyAttempts), // plan stops sooner
		CheckRetry: func(context.Context, *http.Response, error) (bool, error) { return r.plan(req), nil },
		Backoff:    func(_, _ time.Duration, _ int, _ *http.Response) time.Duration { return r.wait },
		PrepareRetry: func(next *http.Request) error {
			if err := r.body.Rewind(next); err != nil {
				return fmt.Errorf("workfrontauth: getting the request body for a retry: %w", err)
			}
			return nil
		},
		ErrorHandler: func(_ *http.Response, err error, _ int) (*http.Response, error) {
			if wrapped, ok := err.(*url.Error); ok { //nolint:errorlint // Only the inner client's own layer.
				err = wrapped.Err // the caller's client adds the URL again
			}
			if final, ok := errors.AsType[finalError](err); ok {
				err = final.err
			}
			return nil, err
		},
	}
	first := new(*req)
	first.RequestURI = "" // which a reverse proxy sets, and a client refuses
	return client.Do(&retryablehttp.Request{Request: first})
}

// RoundTrip is what go-retryablehttp sends through. Having no
// CloseIdleConnections, the retrier keeps that library from closing Base's.
func (r *retrier) RoundTrip(req *http.Request) (*http.Response, error) {
	if r.started {
		r.resp, r.err = r.send(req, true)
	}
	r.started = true
	return r.resp, r.err
}

// leaveRedirect leaves redirects to the caller's client, whose every hop is
// checked against the tenant's origin.
func leaveRedirect(next *http.Request, _ []*http.Request) error {
	closeBody(next)
	return http.ErrUseLastResponse
}

// plan reports whether the latest outcome calls for another attempt, and sets r.wait.
// It leaves the response's body alone, since the caller may yet get it.
func (r *retrier) plan(req *http.Request) bool {
	ctx, resp, err := req.Context(), r.resp, r.err
	if !r.mayRetry(resp, err) || ctx.Err() != nil {
		return false
	}

	used, budget := &r.faults, tally{faultAttempts, faultPatience}
	if err == nil && resp.StatusCode == http.StatusTooManyRequests {
		used, budget = &r.busy, tally{busyAttempts, busyPatience}
	}
	used.attempts++
	if !r.nextAt.IsZero() {
		used.spent += time.Since(r.nextAt)
	}
	attempt := r.faults.attempts + r.busy.attempts
	if attempt == r.policy.MaxAttempts ||
		r.policy.MaxAttempts == 0 && (used.attempts >= budget.attempts || used.spent >= budget.spent) {
		return false
	}

	var asked time.Duration
	if err == nil {
		asked = retryAfter(resp.Header)
	}
	if asked > maxRetryAfter || !r.body.CanRewind(ctx) {
		return false
	}
	r.wait = max(asked, r.policy.backoff(used.attempts))
	r.nextAt = time.Now().Add(r.wait)
	if deadline, ok := ctx.Deadline(); ok && !r.nextAt.Before(deadline) {
		return false
	}
	used.spent += r.wait

	r.log.InfoContext(ctx, "workfrontauth: retrying",
		"method", req.Method, "path", req.URL.Path, "attempt", attempt, outcomeAttr(resp, err), "wait", r.wait)
	return true
}

// mayRetry reports whether trying again is safe and could help.
func (r *retrier) mayRetry(resp *http.Response, err error) bool {
	switch {
	case err == nil:
		return resp.StatusCode == http.StatusTooManyRequests || r.read && isPassing(resp.StatusCode)
	case isPermanent(err):
		return false
	}
	return r.read || neverSent(err)
}

// isPassing reports whether a status may be another the next time.
func isPassing(status int) bool {
	return status == http.StatusTooManyRequests || status >= http.StatusInternalServerError
}

// isPermanent reports whether err would only come again.
func isPermanent(err error) bool {
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "remote error" {
		return strings.Contains(op.Error(), "certificate") // a TLS alert about ours
	}
	return errors.As(err, new(finalError)) ||
		errors.As(err, new(*tls.CertificateVerificationError)) ||
		errors.As(err, new(x509.UnknownAuthorityError)) ||
		errors.As(err, new(x509.CertificateInvalidError)) ||
		errors.As(err, new(x509.HostnameError)) ||
		errors.As(err, new(tls.RecordHeaderError)) ||
		strings.HasPrefix(err.Error(), "net/http: invalid ") // a header or method; these have no type
}

// neverSent reports whether err proves that no connection was made.
func neverSent(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return ok && (op.Op == "dial" || op.Op == "proxyconnect") ||
		errors.As(err, new(*net.DNSError)) ||
		err.Error() == "net/http: TLS handshake timeout" // which has no exported type
}

// retryAfter returns the wait that a response's header asks for.
func retryAfter(header http.Header) time.Duration {
	value := strings.TrimSpace(header.Get("Retry-After"))
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) {
		return time.Duration(seconds) * time.Second // 32 bits cannot overflow it
	}
	until, err := http.ParseTime(value)
	if err != nil {
		return 0
	}
	if date, err := http.ParseTime(header.Get("Date")); err == nil {
		return until.Sub(date) // right even if our clock is not
	}
	return time.Until(until)
}

var queryString = regexp.MustCompile(`\?[^\s"]+`)

// outcomeAttr describes an outcome for the log. An error may quote a URL.
func outcomeAttr(resp *http.Response, err error) slog.Attr {
	if err != nil {
		return slog.String("error", queryString.ReplaceAllString(err.Error(), ""))
	}
	return slog.Int("status", resp.StatusCode)
}
