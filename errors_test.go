package workfrontauth_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/fault"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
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
		"waiting for a token":           {exchange: Hang, cause: timeout, notApplied: true},
		"a refused exchange":            {exchange: Status(400), notApplied: true},
		"a 401, then no token":          {api: Status(401), exchange: InTurn(new(Mock).Issue(`"a":1`), Hang), cause: timeout, notApplied: true},
		"a 429, then no connection":     {api: InTurn(Status(429), failure(noHost)), cause: noHost, notApplied: true},
		"waiting for the response":      {api: Hang, cause: timeout},
		"a 429, then a lost connection": {api: InTurn(Status(429), failure(io.EOF)), cause: io.EOF},
		"a 401, then a lost connection": {api: InTurn(Status(401), failure(io.EOF)), cause: io.EOF},
		"a 502, then no connection":     {api: InTurn(Status(502), failure(noHost)), idempotent: true, cause: noHost},
		"a loss, then no token":         {api: InTurn(failure(io.EOF), Status(401)), exchange: InTurn(new(Mock).Issue(`"a":1`), Hang), idempotent: true, cause: timeout},
		"a later hop":                   {api: InTurn(Status(303, "Location", "/next"), failure(noHost)), cause: noHost},
		"a later hop to plain http":     {api: Status(303, "Location", "http://acme.my.workfront.com")},
		"another call's error":          {api: failure(fault.NotApplied(timeout)), cause: timeout},
	} {
		InBubble(t, name, func(t *testing.T) {
			m := ServerGrant.Mock(t)
			if tt.api != nil {
				m.API = tt.api
			}
			if tt.exchange != nil {
				m.Exchange = tt.exchange
			}
			ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
			defer cancel()
			if tt.idempotent {
				ctx = workfrontauth.WithIdempotent(ctx)
			}
			err := Do(m.Client(), Request(ctx, t, http.MethodPost, Acme, strings.NewReader("x"))).Err
			WantError(t, err)
			Equal(t, "ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), tt.notApplied)
			Equal(t, "the cause is reachable", tt.cause == nil || errors.Is(err, tt.cause), true)
			Equal(t, "a timeout", os.IsTimeout(err), errors.Is(tt.cause, timeout))
			time.Sleep(time.Minute) // for the exchange
		})
	}
}

func TestErrNotAppliedInTheQueue(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Cfg.MaxConcurrent, m.API = 1, Slow(time.Minute, Status(200))
		transport := m.Transport()
		Together(3, func(i int) {
			time.Sleep(time.Duration(i) * time.Second)
			ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
			defer cancel()
			switch client := (&http.Client{Transport: transport}); i {
			case 0:
				Post(client, Acme).Want(t, 200)
			case 1:
				err := Do(client, Request(ctx, t, http.MethodPost, Acme, nil)).Err
				Equal(t, "matches", errors.Is(err, workfrontauth.ErrNotApplied) && os.IsTimeout(err), true)
			case 2: // it cannot be relied on to match, but is no less a timeout
				client.Timeout = 5 * time.Second
				err := Post(client, Acme).Err
				WantError(t, err, "waiting for a slot")
				Equal(t, "a timeout", os.IsTimeout(err), true)
			}
		})
		Equal(t, "calls", m.Calls.Load(), 1)
	})
}

// An errgroup cancels all its calls with the error of the first that fails, and
// a pipe hands a download's error to the upload that it feeds.
func TestAnotherCallsErrorProvesNothing(t *testing.T) {
	for _, other := range []error{workfrontauth.ErrNotApplied, errors.New("http: server closed idle connection")} {
		for _, way := range []string{"context", "pipe", "buffered pipe"} {
			ctx, cancel := context.WithCancelCause(t.Context())
			defer cancel(nil)
			pipe, w := io.Pipe()
			server, _ := CountingServer(t)
			server.Config.Handler = http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				if way != "context" {
					w.CloseWithError(other)
				} else {
					cancel(other)
				}
				_, _ = io.Copy(io.Discard, r.Body)
				<-r.Context().Done()
			})
			server.Start()
			req := Request(ctx, t, http.MethodPost, server.URL, nil)
			switch way {
			case "pipe":
				req.Body = pipe
			case "buffered pipe": // It has WriteTo, as a body in memory has.
				req.Body = io.NopCloser(bufio.NewReader(pipe))
				req.GetBody = func() (io.ReadCloser, error) { return nil, io.ErrNoProgress }
			}
			err := Do(NewMock(t).ClientVia(server.URL, server.Client().Transport), req).Err
			WantError(t, err, other.Error())
			Equal(t, "ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), false)
		}
	}
}

func TestErrNotAppliedPassesThroughAnotherTenantsTransport(t *testing.T) {
	inner, outer := NewMock(t), NewMock(t)
	inner.Cfg.Domain, inner.Exchange = "globex", Status(400)
	outer.Cfg.Base = inner.Transport()
	err := Post(outer.Client(), "https://globex.my.workfront.com").Err
	Equal(t, "ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), true)
}

func TestCancelledCallKeepsItsCause(t *testing.T) {
	for waiting, stage := range map[string]func(*Mock){
		"for nothing": func(*Mock) {},
		"for a token": func(m *Mock) { m.Exchange = Hang },
		"for a retry": func(m *Mock) { m.API = Status(429, "Retry-After", "30") },
		"for a slot":  func(m *Mock) { m.API, m.Cfg.MaxConcurrent = Slow(time.Minute, Status(200)), 1 },
		"for a form":  func(*Mock) {},
		"for a body":  func(m *Mock) { m.API = httpmock.NewErrorResponder(new(net.DNSError)) },
	} {
		InBubble(t, waiting, func(t *testing.T) {
			m, cause := ServerGrant.Mock(t), errors.New("shutting down")
			stage(m)
			client := m.Client()
			go Get(client, Acme)
			synctest.Wait()

			ctx, cancel := context.WithCancelCause(t.Context())
			time.AfterFunc(time.Second, func() { cancel(cause) })
			req := Request(ctx, t, http.MethodPost, Acme, nil)
			switch waiting {
			case "for nothing":
				cancel(cause)
			case "for a body":
				req.Body, _ = io.Pipe()
			case "for a form":
				req.Body, _ = io.Pipe()
				req.Header.Set("Content-Type", FormType)
			}
			err := Do(client, req).Err
			WantError(t, err, cause.Error())
			for _, want := range []error{cause, context.Canceled, workfrontauth.ErrNotApplied} {
				Equal(t, "matches "+want.Error(), errors.Is(err, want), true)
			}
			time.Sleep(time.Hour) // for the other call
		})
	}
}

func TestOnlyTheTokenServiceItselfRefuses(t *testing.T) {
	const page = "<html><title>Access Denied</title></html>"
	for _, tt := range []struct {
		status      int
		body        string
		server, jwt bool
	}{
		{400, `{"error":"invalid_client"}`, true, true},
		{401, `{"error":"unauthorized_client"}`, true, true},
		{400, `{"error":"invalid_scope"}`, true, true},
		{400, `{"error":"invalid_client","trace":"` + strings.Repeat("x", 5000) + `"}`, true, true},
		{403, `{"error":"invalid_client"}`, false, true},
		{400, `{"error":"invalid_request"}`, false, true},
		{401, `{"statusCode":401,"error":true,"message":"no"}`, false, true},
		{403, `{"error":{"message":"no"}}`, false, true},

		{400, `{"message":"down for maintenance"}`, false, false},
		{400, `{"error":null}`, false, false},
		{400, `{"error":false}`, false, false},
		{400, "invalid_client", false, false},
		{401, "", false, false},
		{403, page, false, false},
		{200, `{"error":"invalid_client"}`, false, false},
		{404, `{"error":"invalid_client"}`, false, false},
		{429, `{"error":"invalid_client"}`, false, false},
		{503, `{"error":"invalid_client"}`, false, false},
	} {
		name := fmt.Sprintf("%d %.40s", tt.status, tt.body)
		EachGrant(t, name, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.Cfg.ClientSecret = "error" // Hiding it must not change the verdict.
			m.Exchange = httpmock.NewStringResponder(tt.status, tt.body)
			client := m.Client()
			for range 2 { // The second call comes after JWT applications have stopped.
				e, ok := errors.AsType[*workfrontauth.ExchangeError](Post(client, Core).Err)
				if !ok {
					t.Fatal("no ExchangeError")
				}
				Equal(t, "Refused", e.Refused, map[Grant]bool{ServerGrant: tt.server, JWTGrant: tt.jwt}[g])
				time.Sleep(time.Until(time.Date(2028, 1, 1, 0, 0, 0, 0, time.UTC)))
			}
		})
	}
}
