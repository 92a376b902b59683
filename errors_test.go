package workfrontauth_test

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
)

func TestErrNotApplied(t *testing.T) {
	var (
		failure = httpmock.NewErrorResponder
		noHost  = &net.DNSError{Err: "no such host"}
		timeout = context.DeadlineExceeded
	)
	for name, tt := range map[string]struct {
		api, exchange httpmock.Responder
		idempotent    bool
		cause         error
		notApplied    bool
	}{
		"waiting for a token":           {exchange: hang, cause: timeout, notApplied: true},
		"a refused exchange":            {exchange: status(400), notApplied: true},
		"a 401, then no token":          {api: status(401), exchange: inTurn(new(mock).issue(`"a":1`), hang), cause: timeout, notApplied: true},
		"a 429, then no connection":     {api: inTurn(status(429), failure(noHost)), cause: noHost, notApplied: true},
		"waiting for the response":      {api: hang, cause: timeout},
		"a 429, then a lost connection": {api: inTurn(status(429), failure(io.EOF)), cause: io.EOF},
		"a 401, then a lost connection": {api: inTurn(status(401), failure(io.EOF)), cause: io.EOF},
		"a 502, then no connection":     {api: inTurn(status(502), failure(noHost)), idempotent: true, cause: noHost},
		"a loss, then no token":         {api: inTurn(failure(io.EOF), status(401)), exchange: inTurn(new(mock).issue(`"a":1`), hang), idempotent: true, cause: timeout},
		"a later hop":                   {api: inTurn(status(303, "Location", "/next"), failure(noHost)), cause: noHost},
		"a later hop to plain http":     {api: status(303, "Location", "http://acme.my.workfront.com")},
		"another call's error":          {api: failure(errors.Join(workfrontauth.ErrNotApplied, timeout)), cause: timeout},
	} {
		inBubble(t, name, func(t *testing.T) {
			m := serverGrant.mock()
			if tt.api != nil {
				m.api = tt.api
			}
			if tt.exchange != nil {
				m.exchange = tt.exchange
			}
			ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
			defer cancel()
			if tt.idempotent {
				ctx = workfrontauth.WithIdempotent(ctx)
			}
			err := do(m.client(), request(ctx, http.MethodPost, acme, strings.NewReader("x"))).err
			wantError(t, err)
			equal(t, "ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), tt.notApplied)
			equal(t, "the cause is reachable", tt.cause == nil || errors.Is(err, tt.cause), true)
			equal(t, "a timeout", os.IsTimeout(err), errors.Is(tt.cause, timeout))
			time.Sleep(time.Minute) // for the exchange
		})
	}
}

func TestErrNotAppliedInTheQueue(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.cfg.MaxConcurrent, m.api = 1, slow(time.Minute, status(200))
		transport := m.transport()
		together(3, func(i int) {
			time.Sleep(time.Duration(i) * time.Second)
			ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
			defer cancel()
			switch client := (&http.Client{Transport: transport}); i {
			case 0:
				post(client, acme).want(t, 200)
			case 1:
				err := do(client, request(ctx, http.MethodPost, acme, nil)).err
				equal(t, "matches", errors.Is(err, workfrontauth.ErrNotApplied) && os.IsTimeout(err), true)
			case 2: // it cannot be relied on to match, but is no less a timeout
				client.Timeout = 5 * time.Second
				err := post(client, acme).err
				wantError(t, err, "waiting for a slot")
				equal(t, "a timeout", os.IsTimeout(err), true)
			}
		})
		equal(t, "calls", m.calls.Load(), 1)
	})
}

// An errgroup cancels all its calls with the error of the first that fails, and
// a pipe hands a download's error to the upload that it feeds.
func TestAnotherCallsErrorProvesNothing(t *testing.T) {
	for _, other := range []error{workfrontauth.ErrNotApplied, errors.New("http: server closed idle connection")} {
		for _, byPipe := range []bool{false, true} {
			ctx, cancel := context.WithCancelCause(t.Context())
			defer cancel(nil)
			pipe, w := io.Pipe()
			server, _ := countingServer(t)
			server.Config.Handler = http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				if byPipe {
					w.CloseWithError(other)
				} else {
					cancel(other)
				}
				_, _ = io.Copy(io.Discard, r.Body)
				<-r.Context().Done()
			})
			server.Start()
			req := request(ctx, http.MethodPost, server.URL, nil)
			if byPipe {
				req.Body = pipe
			}
			err := do(newMock().clientVia(server.URL, server.Client().Transport), req).err
			wantError(t, err, other.Error())
			equal(t, "ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), false)
		}
	}
}

func TestErrNotAppliedPassesThroughAnotherTenantsTransport(t *testing.T) {
	inner, outer := newMock(), newMock()
	inner.cfg.Domain, inner.exchange = "globex", status(400)
	outer.cfg.Base = inner.transport()
	err := post(outer.client(), "https://globex.my.workfront.com").err
	equal(t, "ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), true)
}
