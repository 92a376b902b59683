// Package delivery has the layers next to net/http. They find out whether a failed
// request can have reached the tenant, and keep a write from being sent twice.
package delivery

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"os"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
)

// Watch turns each error of Next into an [attempt.Error]. A request is unsent
// if it has had no connection and can no longer get one, or if net/http says
// that the server never took it.
type Watch struct {
	Next http.RoundTripper
	Log  *slog.Logger

	// TraceOnlyRetries leaves it to the error to tell whether a first attempt had a
	// connection. That is cheaper, and will do for a read. It proves nothing, as a
	// dial error may be from net/http's own second try.
	TraceOnlyRetries bool
}

// RoundTrip implements [http.RoundTripper].
func (w Watch) RoundTrip(req *http.Request) (*http.Response, error) {
	ctx := req.Context()
	if ctx.Err() != nil {
		return attempt.Fail(req, fault.Ended(ctx))
	}
	resp, conns, err := w.send(req)
	if err != nil {
		return nil, checkLength(ctx, req.URL, judge(ctx, req.URL, conns, err))
	}
	if attempt.Redirected(req, resp) {
		w.Log.WarnContext(ctx, "workfrontauth: Config.Base followed a redirect, which can take the token to another host; "+
			"use a Base that leaves redirects to the http.Client", "path", req.URL.Path)
	}
	return resp, nil
}

func (w Watch) send(req *http.Request) (resp *http.Response, conns connections, err error) {
	if w.TraceOnlyRetries && !attempt.HistoryOf(req.Context()).Retry {
		resp, err = w.Next.RoundTrip(req)
		return resp, connections{untraced: true}, err
	}
	t, ctx := track(req.Context())
	if resp, err = w.Next.RoundTrip(req.WithContext(ctx)); err != nil {
		return nil, t.stop(), err
	}
	t.releaseAfter(resp)
	return resp, conns, nil
}

// judge says whether a failed request counts as unsent. The first row that fits
// decides. A request is waiting if it asked for a connection and got none, and
// the [tracker] then keeps it from ever being sent.
//
//	  Connections  The error                       Unsent  Why
//	0 none got     Base's own ErrNotApplied        yes     Base refused it, and nothing shows otherwise
//	1 waiting      the context's                   yes     it had no way out
//	2 otherwise    the context's                   no      the caller chose that error, so it shows nothing
//	3 any          another call's ErrNotApplied    no      its cause says nothing of this request
//	4 waiting      any                             yes     it had no way out
//	5 none asked   a failed dial, or a bad set-up  yes     a mock or an untraced read has only the error to go by
//	6 one          nothing was written             yes     no byte left on its only connection
//	7 one or more  the server declined it          yes     net/http says so only of a body that it never resent
//	8 otherwise    any other, even a failed dial   no      a connection may have carried it
//
// A bad set-up is a certificate that is refused, a lack of TLS or a malformed
// request. In rows 4, 5 and 8 it is also final, which stops retries. So is row 0, and
// a proxy's refusal if there was no connection. An error that a lower layer has
// marked as unsent stays so, except in row 2.
func judge(ctx context.Context, u *url.URL, conns connections, err error) attempt.Error {
	e := attempt.ErrorOf(err)
	if showsLogin(e.Err) {
		e.Err = withoutLogin(u, e.Err)
	}
	switch {
	case conns.got == 0 && fault.SaysUnsent(err) && !fault.SaysUnsent(context.Cause(ctx)): // row 0
		e.Unsent, e.Final = true, true
	case ctx.Err() != nil && errors.Is(err, context.Cause(ctx)): // rows 1 and 2
		if e.Unsent = conns.waiting(); e.Unsent && os.IsTimeout(e.Err) {
			e.Err = AdviseOnLogin(e.Err)
		}
	case fault.HasVerdict(err): // row 3
	case conns.got == 0: // rows 4, 5 and 8
		e.Unsent = e.Unsent || conns.waiting() || isDialFailure(err) || isMisconfigured(err)
		e.Final = e.Final || IsBadSetup(err)
		e.Err = AdviseOnLogin(advise(u, conns, e.Err))
	case conns.got == 1 && wasNotWritten(err), wasDeclined(err): // rows 6 and 7
		e.Unsent = true
	default: // row 8
		e.Final = e.Final || isMisconfigured(err)
	}
	return e
}
