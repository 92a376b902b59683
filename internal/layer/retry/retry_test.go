package retry_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth/internal/layer/retry"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

var quiet = slog.New(slog.DiscardHandler)

// waits returns the gaps between the attempts of a call that always gets respond.
func waits(ctx context.Context, t *testing.T, kind retry.Kind, policy retry.Policy, respond httpmock.Responder) ([]time.Duration, Result) {
	t.Helper()
	var gaps []time.Duration
	last := time.Now()
	next := RoundTripFunc(func(req *http.Request) (*http.Response, error) {
		gaps = append(gaps, time.Since(last))
		defer func() { last = time.Now() }()
		return respond(req)
	})
	r := Do(&http.Client{Transport: &retry.Transport{Kind: kind, Policy: policy, Log: quiet, Next: next}}, Request(ctx, t, http.MethodGet, Acme, nil))
	return gaps[1:], r
}

func TestWaitsDoubleWithJitter(t *testing.T) {
	for _, code := range []int{429, 502} {
		InBubble(t, fmt.Sprint(code), func(t *testing.T) {
			firsts := map[time.Duration]bool{}
			for range 3 {
				gaps, r := waits(t.Context(), t, retry.Read, retry.Policy{}, Status(code))
				Equal(t, "the last body", r.Want(t, code).Body, "body")
				for i, gap := range gaps {
					if upper := min(200*time.Millisecond<<min(i, 10), 2*time.Second); gap < upper/2 || gap > upper {
						t.Errorf("wait %d is %v", i, gap)
					}
				}
				firsts[gaps[0]] = true
			}
			Equal(t, "jitter", len(firsts) > 1, true)
		})
	}
}

func TestWaitsAfter429sShrinkNearTheDeadline(t *testing.T) {
	for _, kind := range []retry.Kind{retry.Read, retry.Write} {
		InBubble(t, fmt.Sprint(kind), func(t *testing.T) {
			left := 30 * time.Second
			ctx, cancel := context.WithTimeout(t.Context(), left)
			defer cancel()
			gaps, r := waits(ctx, t, kind, retry.Policy{}, Status(429))
			Equal(t, "the last body", r.Want(t, 429).Body, "body")
			Equal(t, "the fifth wait has grown", gaps[4] >= time.Second, true)
			for i, gap := range gaps {
				if gap < 100*time.Millisecond || gap > max(left/8, 200*time.Millisecond) {
					t.Errorf("wait %d is %v, with %v left", i, gap, left)
				}
				left -= gap
			}
		})
	}
}

func TestOtherWaitsDoNotShrink(t *testing.T) {
	for name, tt := range map[string]struct {
		kind    retry.Kind
		policy  retry.Policy
		respond httpmock.Responder
	}{
		"a 5xx":       {retry.Read, retry.Policy{}, Status(503)},
		"Retry-After": {retry.Read, retry.Policy{}, Status(429, "Retry-After", "1")},
		"MaxAttempts": {retry.Read, retry.Policy{MaxAttempts: 6}, Status(429)},
		"MaxWait":     {retry.Read, retry.Policy{MaxWait: 2 * time.Second}, Status(429)},
		"an exchange": {retry.Exchange, retry.Policy{}, Status(429)},
	} {
		InBubble(t, name, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 7*time.Second)
			defer cancel()
			gaps, _ := waits(ctx, t, tt.kind, tt.policy, tt.respond)
			Equal(t, "the fifth wait has grown", gaps[4] >= time.Second, true)
		})
	}
}

func TestFaultsEndACallWithinSeconds(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		gaps, _ := waits(t.Context(), t, retry.Read, retry.Policy{}, Status(502))
		Equal(t, "attempts", len(gaps)+1, 8)
		start := time.Now()
		waits(t.Context(), t, retry.Read, retry.Policy{}, Slow(2*time.Second, Status(504)))
		Equal(t, "slow faults end early too", time.Since(start) < 15*time.Second, true)
	})
}

// The minute that each attempt takes, as in a queue, does not count.
func TestOnlyTheWaitsAfter429sAddUpTo15Minutes(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		gaps, r := waits(t.Context(), t, retry.Read, retry.Policy{}, Slow(time.Minute, Status(429)))
		r.Want(t, 429)
		var sum time.Duration
		for _, gap := range gaps {
			sum += gap
		}
		if sum > 15*time.Minute || sum < 15*time.Minute-2*time.Second {
			t.Errorf("waited %v", sum)
		}
	})
}

func TestRetryAfter(t *testing.T) {
	for _, tt := range []struct{ retryAfter, date, want string }{
		{"7", "", "[7s]"},
		{"60", "", "[1m0s]"},
		{"61", "", "[]"},
		{"99999999999999999999999", "", "[]"},
		{"Sat, 01 Jan 2000 00:00:09 GMT", "", "[9s]"}, // a bubble starts at midnight
		{"Sat, 01 Jan 2000 05:00:09 GMT", "Sat, 01 Jan 2000 05:00:00 GMT", "[9s]"},
		{"Fri, 31 Dec 9999 00:00:00 GMT", "", "[]"},
		{"0", "", "[1s]"},
		{"-3", "", "[1s]"},
		{"soon", "", "[1s]"},
	} {
		InBubble(t, tt.retryAfter, func(t *testing.T) {
			policy := retry.Policy{MaxAttempts: 2, MinWait: time.Second, MaxWait: time.Second}
			gaps, r := waits(t.Context(), t, retry.Read, policy, Status(429, "Retry-After", tt.retryAfter, "Date", tt.date))
			Equal(t, "waits", fmt.Sprint(gaps), tt.want)
			Equal(t, "body", r.Want(t, 429).Body, "body")
		})
	}
}

func TestContextEndsRetries(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		start := time.Now()
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		_, r := waits(ctx, t, retry.Read, retry.Policy{}, Status(503, "Retry-After", "6"))
		Equal(t, "body", r.Want(t, 503).Body, "body")
		Equal(t, "wait", time.Since(start), 0)

		time.AfterFunc(time.Second, cancel)
		gaps, r := waits(ctx, t, retry.Read, retry.Policy{}, Status(503, "Retry-After", "2"))
		Equal(t, "canceled", errors.Is(attempt.ErrorOf(errors.Unwrap(r.Err)).Err, context.Canceled), true)
		Equal(t, "retries", len(gaps), 0)
		Equal(t, "wait", time.Since(start), time.Second)
	})
}

func TestErrorIsUnsentOnlyIfEveryAttemptWas(t *testing.T) {
	unsent := httpmock.NewErrorResponder(attempt.Error{Err: io.EOF, Unsent: true})
	for name, tt := range map[string]struct {
		first httpmock.Responder
		want  bool
	}{"unsent": {unsent, true}, "429": {Status(429), true}, "502": {Status(502), false}, "lost": {httpmock.NewErrorResponder(io.EOF), false}} {
		InBubble(t, name, func(t *testing.T) {
			layer := retry.Transport{Kind: retry.Read, Log: quiet, Next: RoundTripFunc(InTurn(tt.first, unsent))}
			_, err := layer.RoundTrip(Request(t.Context(), t, http.MethodGet, Acme, nil))
			Equal(t, "Unsent", attempt.ErrorOf(err).Unsent, tt.want)
		})
	}
}

func TestWhichPolicyIsValid(t *testing.T) {
	for policy, valid := range map[retry.Policy]bool{
		{}: true, {MinWait: time.Hour}: true, {MinWait: 1, MaxWait: 1}: true,
		{MaxAttempts: -1}: false, {MinWait: -1}: false, {MaxWait: -1}: false, {MinWait: 2, MaxWait: 1}: false,
	} {
		Equal(t, fmt.Sprintf("%+v is valid", policy), policy.Validate() == nil, valid)
	}
}
