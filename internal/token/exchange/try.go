package exchange

import (
	"context"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/layer/delivery"
	"github.com/workfrontauth/workfrontauth/internal/layer/retry"
	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	"github.com/workfrontauth/workfrontauth/internal/token/reply"
)

const (
	// explanationTimeout is the time for the body of a failure to arrive.
	explanationTimeout = time.Second

	// formAttempts is how often a form may fail to be made, as by a KMS.
	formAttempts = 3
)

// An outcome is how one attempt ended. It has a token or an error.
type outcome struct {
	token    *reply.Token
	err      error
	resp     *http.Response // the answer's status and header, or nil if there was none
	timedOut bool           // whether the attempt's context ended first
}

// isFinal reports whether o is a token or a refusal.
func (o outcome) isFinal() bool { return o.resp != nil && !retry.Exchange.Retries(o.resp.StatusCode) }

// try makes one attempt, and returns by the end of ctx.
func (p *post) try(ctx context.Context, u *url.URL, at *stage) outcome {
	type filled struct {
		form    url.Values
		secrets []string
	}
	f, err := fault.Within(ctx, func() (f filled, err error) {
		f.form, f.secrets, err = p.Form()
		return f, err
	})
	if err != nil && ctx.Err() != nil { // This is no signingError, as the process may have been frozen.
		return outcome{err: at.timeout(u)}
	} else if err != nil {
		err = signingError{fault.Errorf(signing+": %w", err)}
		return outcome{err: attempt.Error{Err: err, Final: p.formFailures.Add(1) >= formAttempts}}
	}

	sentAt, traced := time.Now(), at.follow(ctx)
	a, err := fault.Within(ctx, func() (answer, error) { return p.send(traced, f.form) })
	if err != nil && ctx.Err() != nil {
		return outcome{err: at.timeout(u)}
	} else if err != nil {
		e := attempt.ErrorOf(err)
		if fault.SaysUnsent(e.Err) { // Many calls share an exchange, so it is retried even if Base refuses it.
			e.Final = delivery.IsBadSetup(e.Err)
		}
		e.Err = postError(u, redact.Error(e.Err, f.secrets...))
		return outcome{err: e}
	}
	o := outcome{resp: &http.Response{StatusCode: a.status, Header: a.header, Body: http.NoBody}}
	if o.token = reply.Parse(a.body, sentAt, p.MaxLifetime); o.token == nil || !isSuccess(a.status) {
		o.token, o.err = nil, p.Explain(a.scrub(f.secrets), p.IsServiceRefusal(a.status, a.body))
	}
	return o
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
