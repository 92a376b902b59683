// Package retry is the layer that tries a request again, with go-retryablehttp.
package retry

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"time"

	"github.com/hashicorp/go-retryablehttp"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	"github.com/workfrontauth/workfrontauth/internal/request/replay"
)

// A Transport retries requests of one kind. Each 429 doubles the call's wait, as
// far as [call.pause] allows, and the call ends when those waits add up to 15
// minutes. Other failures double a wait of their own, and end the call at the
// eighth, or once its retries have taken 8 seconds. MaxAttempts replaces both limits.
//
// Its errors are of type [attempt.Error], and unsent if that holds for every attempt.
type Transport struct {
	Kind   Kind
	Policy Policy
	Log    *slog.Logger
	Next   http.RoundTripper
}

// RoundTrip implements [http.RoundTripper].
func (t *Transport) RoundTrip(req *http.Request) (*http.Response, error) {
	began := time.Now()
	resp, err := t.Next.RoundTrip(req)
	if err == nil && !t.Kind.Retries(resp.StatusCode) {
		return resp, nil // Most calls need not pay for go-retryablehttp.
	}
	c := &call{Transport: t, req: req, began: began}
	c.record(resp, err)
	return c.run()
}

// A call sees one request through the attempts after its first.
type call struct {
	*Transport
	req   *http.Request
	began time.Time

	resp    *http.Response // the latest response
	err     error          // set if the latest attempt had none
	reached bool           // whether any attempt may have done work
	nextAt  time.Time      // when the next attempt starts; zero before the first retry

	faults       int           // failures other than 429
	faultTime    time.Duration // spent on retries since the first of them
	throttles    int           // 429s
	throttleTime time.Duration // the waits after them
}

// run has go-retryablehttp run the other attempts, and returns the last outcome.
func (c *call) run() (*http.Response, error) {
	client := retryablehttp.Client{
		HTTPClient:   &http.Client{Transport: c},
		RetryMax:     math.MaxInt, // The method plan sets the limit.
		CheckRetry:   func(context.Context, *http.Response, error) (bool, error) { return c.plan(), nil },
		Backoff:      func(_, _ time.Duration, _ int, _ *http.Response) time.Duration { return time.Until(c.nextAt) },
		PrepareRetry: c.prepare,
		ErrorHandler: retryablehttp.PassthroughErrorHandler,
	}
	first := new(*c.req)
	first.RequestURI = "" // A reverse proxy sets it, and a client refuses it.

	_, err := client.Do(&retryablehttp.Request{Request: first})
	switch {
	case err != nil && errors.Is(err, c.req.Context().Err()):
		err = fault.Waiting(c.req.Context(), "a retry", c.failure())
	case err != nil:
		err = fault.Errorf("workfrontauth: %w", err)
	case errors.Is(attempt.ErrorOf(c.err).Err, attempt.ErrNoRoom) && c.resp != nil:
		return c.resp, nil // The caller gets the last 429, as when attempts run out.
	case c.err != nil:
		err = attempt.ErrorOf(c.err).Err
	default:
		return c.resp, nil
	}
	return nil, attempt.Error{Err: err, Unsent: !c.reached}
}

// prepare turns next into the request for the next attempt.
func (c *call) prepare(next *http.Request) error {
	again, err := replay.Again(c.req)
	if err != nil {
		return err
	}
	*next = *attempt.With(again, attempt.History{Began: c.began, Retry: true, Throttles: c.throttles})
	next.RequestURI = ""
	return nil
}

// RoundTrip is what go-retryablehttp sends through. It keeps the outcome to
// itself, since that library's client would follow a redirect, wrap an error,
// and wait without end for a discarded body.
func (c *call) RoundTrip(req *http.Request) (*http.Response, error) {
	if !c.nextAt.IsZero() { // the first attempt has been made
		c.record(c.Next.RoundTrip(req))
	}
	return &http.Response{StatusCode: http.StatusOK, Body: http.NoBody}, nil
}

func (c *call) record(resp *http.Response, err error) {
	if c.err = err; err != nil {
		c.reached = c.reached || !attempt.ErrorOf(err).Unsent
		return
	}
	c.resp = resp
	c.reached = c.reached || !didNoWork(resp.StatusCode) || attempt.Redirected(c.req, resp)
}

// plan reports whether the latest outcome calls for another attempt. If so, it
// sets c.nextAt and frees the response's connection.
func (c *call) plan() bool {
	ctx := c.req.Context()
	if !c.mayRetry() || ctx.Err() != nil {
		return false
	}
	wait, ok := c.charge()
	if !ok {
		return false
	}
	about := []slog.Attr{
		slog.String("method", c.req.Method), slog.String("path", c.req.URL.Path),
		slog.Int("attempt", c.faults+c.throttles), c.outcome(),
	}
	if err := replay.Check(c.req); err != nil {
		replay.LogNoReplay(ctx, c.Log, err, about...)
		if c.err != nil && ctx.Err() != nil {
			c.err = fault.Waiting(ctx, "the request's body", c.err)
		}
		return false
	}
	c.nextAt = time.Now().Add(wait)
	if deadline, ok := ctx.Deadline(); ok && !c.nextAt.Before(deadline) {
		return false
	}
	c.Log.LogAttrs(ctx, slog.LevelInfo, "workfrontauth: retrying", append(about, slog.Duration("wait", wait))...)
	if c.err == nil {
		ctx, cancel := context.WithDeadline(ctx, c.nextAt)
		defer cancel()
		replay.BufferResponse(ctx, c.resp)
	}
	return true
}

// mayRetry reports whether trying again is safe and could help.
func (c *call) mayRetry() bool {
	if c.err == nil {
		return c.Kind.Retries(c.resp.StatusCode) && (!c.reached || c.Kind != Write) // a 429 can follow a redirect
	}
	e := attempt.ErrorOf(c.err)
	return !e.Final && (e.Unsent || c.Kind != Write)
}

// charge counts the latest failure against the policy. It returns the wait
// before the next attempt, and whether the policy allows one.
func (c *call) charge() (wait time.Duration, ok bool) {
	var asked time.Duration
	if c.err == nil {
		asked = After(c.resp.Header)
	}
	if c.err == nil && c.resp.StatusCode == http.StatusTooManyRequests {
		c.throttles++
		wait = max(asked, c.pause())
		c.throttleTime += wait
		ok = c.throttleTime <= maxThrottleTime
	} else {
		if c.faults++; c.faults > 1 {
			c.faultTime += time.Since(c.nextAt)
		}
		wait = max(asked, c.Policy.Backoff(c.faults))
		ok = asked <= MaxAfter && c.faults < maxFaults && (c.faultTime < maxFaultTime || c.Kind == Exchange)
		c.faultTime += wait
	}
	if c.Policy.MaxAttempts > 0 {
		ok = asked <= MaxAfter && c.faults+c.throttles < c.Policy.MaxAttempts
	}
	return wait, ok
}

// pause returns the wait after the latest 429. Under the default policy, it grows
// to at most an eighth of the time left. The limiter already paces the calls, so
// longer waits would only make this one late. An exchange has no limiter.
func (c *call) pause() time.Duration {
	wait := c.Policy.Backoff(c.throttles)
	if deadline, ok := c.req.Context().Deadline(); ok && c.Policy == (Policy{}) && c.Kind != Exchange {
		return min(wait, max(time.Until(deadline)/8, c.Policy.Backoff(1)))
	}
	return wait
}

// failure returns the latest outcome as an error.
func (c *call) failure() error {
	if c.err != nil {
		return c.err
	}
	return fmt.Errorf("status %d", c.resp.StatusCode)
}

// outcome describes the latest outcome for the log.
func (c *call) outcome() slog.Attr {
	if c.err != nil {
		return slog.String("error", redact.Queries(c.err.Error()))
	}
	return slog.Int("status", c.resp.StatusCode)
}
