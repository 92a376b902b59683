package call

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/answer"
	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/layer/delivery"
	"github.com/workfrontauth/workfrontauth/internal/layer/resume"
	"github.com/workfrontauth/workfrontauth/internal/layer/retry"
	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/token/exchange"
	"github.com/workfrontauth/workfrontauth/internal/token/session"
)

const firstWait, longestWait = time.Second, 15 * time.Second

// A schedule says whether and when a call is made again.
type schedule struct {
	deadline time.Time
	left     int           // the retries that are left
	backoff  time.Duration // the shortest wait before the next one
	mayCut   bool          // whether a silence may still end a try
}

// An outcome is how one try ended.
type outcome struct {
	receipt               // zero if there was no response
	err     error         // the command's error if this try is its last
	passing bool          // whether another try is safe, and could help
	asked   time.Duration // the wait that the latest Retry-After asked for
}

// final returns the command's error, which names any wait that the server has asked for.
func (o outcome) final() error {
	if wait := o.asked.Round(time.Second); o.err != nil && wait > 0 {
		return fmt.Errorf("%w; the server asks for a wait of %v", o.err, wait)
	}
	return o.err
}

// allows reports whether a retry is left, and has time to start after wait.
func (c schedule) allows(wait time.Duration) bool {
	return c.left > 0 && time.Until(c.deadline) > wait
}

// cutsUntil returns until when a silence may end this try. That takes a retry, and the time for it.
func (c schedule) cutsUntil() time.Time {
	if !c.mayCut || c.left == 0 {
		return time.Time{}
	}
	return c.deadline.Add(-c.backoff)
}

// wait returns the wait before the next try, given the one that the server has asked for.
func (c schedule) wait(asked time.Duration) time.Duration { return max(c.backoff, asked) }

// send makes the call, and makes it up to so many more times after a passing failure.
// Only the last answer is passed on. It returns that, and the command's error.
//
// This is apart from the library's own retries, which count 429s if they are limited.
func (s *sender) send(retries int) (receipt, error) {
	deadline, _ := s.request.Context().Deadline()
	ctx := session.WithExit(s.request.Context(), deadline.Add(100*time.Millisecond)) // The -timeout must come first.
	c := schedule{deadline, retries, firstWait, s.reads() && !s.request.AsksForEvents()}
	for ; ; c.left, c.backoff = c.left-1, min(2*c.backoff, longestWait) {
		w := newWatchdog(ctx, s.sent, c.cutsUntil())
		o := s.try(w, c)
		w.end()
		c.mayCut = c.mayCut && !w.hasCut()
		wait := c.wait(o.asked)
		switch {
		case !o.passing || c.left == 0 || ctx.Err() != nil:
			return o.receipt, o.final()
		case !c.allows(wait):
			return o.receipt, fmt.Errorf("%w; it was not retried, as the wait of %v would pass the -timeout", o.err, wait.Round(time.Second))
		case s.meter != nil:
			cause := withoutPrefix(redact.OneLine(o.err.Error()))
			fmt.Fprintf(s.meter, "workfront-auth: %s; retrying in %v\n", cause, wait.Round(time.Second))
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return receipt{}, fault.NotApplied(context.Cause(ctx))
		}
	}
}

// try makes the call once, through w. It passes the answer on, unless c allows a retry in its place.
func (s *sender) try(w *watchdog, c schedule) outcome {
	resp, err := s.fetch(w)
	if err != nil {
		if w.hasCut() {
			err = errSilence // The layers between may have worded it as a cancellation.
		}
		return outcome{err: answer.VerdictWithout(s.request.Effect, err), passing: s.mayRepeatAfter(err), asked: retry.After(exchange.Header(err))}
	}
	if !s.savesToFile() || resume.IsEventStream(resp) {
		w.disarm() // What has been printed cannot be taken back, and a stream may rightly be silent.
	}
	o := outcome{passing: s.reads() && isOutage(resp.StatusCode)}
	if o.passing && c.allows(c.wait(retry.After(resp.Header))) {
		o.Status = resp.StatusCode
		_ = resp.Body.Close()
	} else {
		o.receipt = s.receive(resp)
		o.passing = o.passing || s.reads() && o.mayRefetch
	}
	o.err, o.asked = o.Verdict(s.request.Effect), retry.After(w.refusalHeader())
	return o
}

// mayRepeatAfter reports whether another try after err is safe, and could help.
func (j *job) mayRepeatAfter(err error) bool {
	switch {
	case !j.reads() && !errors.Is(err, workfrontauth.ErrNotApplied), exchange.IsPointlessToRepeat(err), errors.As(err, new(finalError)), errors.Is(err, workfrontauth.ErrSignInRedirect):
		return false
	case errors.As(err, new(*workfrontauth.ExchangeError)): // The token service is down.
		return true
	}
	return !delivery.IsBadSetup(err)
}
