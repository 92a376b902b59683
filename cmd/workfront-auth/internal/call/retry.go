package call

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/layer/delivery"
	"github.com/workfrontauth/workfrontauth/internal/layer/signin"
	"github.com/workfrontauth/workfrontauth/internal/token/exchange"
)

const firstWait, longestWait = time.Second, 15 * time.Second

// send makes the call, and makes it up to so many more times after a passing failure.
// Only the last answer is passed on. It returns an error only if that try had no response.
//
// This is apart from the library's own retries, which count 429s if they are limited.
func (s *sender) send(retries int) (answer, error) {
	ctx := s.request.Context()
	deadline, _ := ctx.Deadline()
	for wait := firstWait; ; retries, wait = retries-1, min(2*wait, longestWait) {
		hasRetry := func() bool { return retries > 0 && ctx.Err() == nil && time.Until(deadline) > wait }
		switch resp, err := s.try(); {
		case err != nil:
			if !hasRetry() || !s.effect.mayRepeatAfter(err) {
				return answer{}, err
			}
		case s.effect == read && resp.StatusCode >= http.StatusInternalServerError && hasRetry():
			_ = resp.Body.Close()
		default:
			if a := s.receive(resp); s.effect != read || !a.mayRefetch || !hasRetry() {
				return a, nil
			}
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return answer{}, fault.NotApplied(context.Cause(ctx))
		}
	}
}

// mayRepeatAfter reports whether another try after err is safe, and could help.
func (e effect) mayRepeatAfter(err error) bool {
	switch {
	case e != read && !errors.Is(err, workfrontauth.ErrNotApplied), exchange.IsLasting(err), errors.As(err, new(lastingError)), errors.Is(err, signin.ErrRedirected):
		return false
	case errors.As(err, new(*workfrontauth.ExchangeError)): // The token service is down.
		return true
	}
	return !delivery.IsLasting(err)
}

// A lastingError is a failure of the command's own that would only come again.
type lastingError struct{ error }
