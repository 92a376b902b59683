package scenario_test

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

// These tests have a Base that says, by ErrNotApplied, that it sent nothing.

var (
	errShut = fmt.Errorf("shutting down: %w", workfrontauth.ErrNotApplied)
	shut    = httpmock.NewErrorResponder(errShut)
)

func TestBaseThatSentNothing(t *testing.T) {
	afterAWait := func(req *http.Request) (*http.Response, error) {
		<-req.Context().Done()
		return nil, errors.Join(errShut, req.Context().Err())
	}
	for name, tt := range map[string]struct {
		method     string
		answers    []httpmock.Responder
		idempotent bool
		notApplied bool
		doubtful   int64
	}{
		"a write":               {method: "PUT", answers: []httpmock.Responder{shut}, notApplied: true},
		"a read":                {method: "GET", answers: []httpmock.Responder{shut}, notApplied: true},
		"after a 429 and a 401": {method: "PUT", answers: []httpmock.Responder{Status(429), Status(401), shut}, notApplied: true},
		"at the deadline":       {method: "PUT", answers: []httpmock.Responder{afterAWait}, notApplied: true},
		"after a 502":           {method: "PUT", answers: []httpmock.Responder{Status(502), shut}, idempotent: true},
		"after a redirect":      {method: "PUT", answers: []httpmock.Responder{Status(307, "Location", "/next"), shut}, doubtful: 1},
	} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			answer, transport := InTurn(tt.answers...), m.Transport()
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			if tt.idempotent {
				ctx = workfrontauth.WithIdempotent(ctx)
			}
			attempts := 0
			err := Do(&http.Client{Transport: transport.Wrap(RoundTripFunc(func(req *http.Request) (*http.Response, error) {
				attempts++
				return answer(req)
			}))}, Request(ctx, t, tt.method, Core, nil)).Err
			Equal(t, "ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), tt.notApplied)
			Equal(t, "matches its cause", errors.Is(err, errShut), true)
			Equal(t, "says so once", strings.Count(err.Error(), "not applied"), 1)
			Equal(t, "attempts", attempts, len(tt.answers))
			Equal(t, "Doubtful", transport.Stats().Doubtful, tt.doubtful)
		})
	}
}

func TestExchangeThatBaseRefusesIsRetried(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Exchange = InTurn(shut, shut, m.Exchange)
		Post(m.Client(), Core).Want(t, 200)
	})
}

func TestBaseIsNotBelievedAfterAConnection(t *testing.T) {
	server, requests := CountingServer(t)
	server.Start()
	err := Post(NewMock(t).ClientVia(server.URL, RoundTripFunc(func(req *http.Request) (*http.Response, error) {
		Must(server.Client().Transport.RoundTrip(req))(t).Body.Close()
		return nil, errShut
	})), server.URL).Err
	WantError(t, err, "may have been applied")
	Equal(t, "ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), false)
	Equal(t, "requests", requests.Load(), 1)
}

// A read's first attempt is not traced, and its retries are.
func TestBaseIsBelievedOfAReadOnlyAtFirst(t *testing.T) {
	for name, tt := range map[string]struct {
		endings    []error // what Base returns after it has sent each attempt
		notApplied bool
	}{
		"the first attempt": {[]error{errShut}, true},
		"a retry":           {[]error{io.EOF, errShut, nil}, false},
	} {
		server, requests := CountingServer(t)
		server.Start()
		err := Get(NewMock(t).ClientVia(server.URL, RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			resp := Must(server.Client().Transport.RoundTrip(req))(t)
			if err := tt.endings[requests.Load()-1]; err != nil {
				resp.Body.Close()
				return nil, err
			}
			return resp, nil
		})), server.URL).Err
		Equal(t, name+": requests", int(requests.Load()), len(tt.endings))
		Equal(t, name+": ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), tt.notApplied)
	}
}

// The writes share a context and a connection. Base refuses half of them at once. It
// refuses the others after the server has had them, and has stayed silent until their context ends.
func TestEachWriteIsJudgedByItsOwnConnections(t *testing.T) {
	const calls = 40
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var settled atomic.Int32
	settle := func() {
		if settled.Add(1) == calls {
			cancel()
		}
	}
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		settle()
		<-r.Context().Done()
	}))
	server.EnableHTTP2, server.Config.ErrorLog = true, Silent
	server.StartTLS()
	defer server.Close()
	client := NewMock(t).ClientVia(server.URL, RoundTripFunc(func(req *http.Request) (_ *http.Response, err error) {
		if req.URL.Path == "/sent" {
			_, err = server.Client().Transport.RoundTrip(req)
		}
		return nil, errors.Join(errShut, err)
	}))
	Together(calls, func(i int) {
		path := []string{"/sent", "/refused"}[i%2]
		err := Do(client, Request(ctx, t, http.MethodPut, server.URL+path, nil)).Err
		Equal(t, path+": ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), path == "/refused")
		if path == "/refused" {
			settle()
		}
	})
}

// A mock applies the write, and then fails with an error that came from elsewhere.
func TestErrorFromElsewhereIsNotTheWordOfBase(t *testing.T) {
	for _, source := range []string{"a call", "a TokenSource", "the context", "the body"} {
		EachGrant(t, source, func(t *testing.T, g Grant) {
			other, m := g.Mock(t), g.Mock(t)
			ctx, cancel := context.WithCancelCause(t.Context())
			defer cancel(nil)
			body, w := io.Pipe()
			w.CloseWithError(errShut)
			m.API = func(req *http.Request) (_ *http.Response, err error) {
				switch source {
				case "a call":
					other.API = shut
					err = Post(other.Client(), Core).Err
				case "a TokenSource":
					other.Exchange = shut
					_, err = other.Source().Token()
				case "the context":
					cancel(errShut)
					err = context.Cause(req.Context())
				case "the body":
					_, err = io.ReadAll(req.Body)
				}
				Equal(t, "set-up", errors.Is(err, workfrontauth.ErrNotApplied), true)
				return nil, fmt.Errorf("afterwards: %w", err)
			}
			transport := m.Transport()
			err := Do(&http.Client{Transport: transport.Wrap(RoundTripFunc(m.API))}, Request(ctx, t, http.MethodPost, Core, body)).Err
			Equal(t, "ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), false)
			Equal(t, "Doubtful", transport.Stats().Doubtful, 1)
		})
	}
}

func TestGracefulShutdownLeavesNoWriteInDoubt(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m, closesAt := g.Mock(t), time.Now().Add(3500*time.Millisecond)
		m.Cfg.MaxConcurrent, m.API = 10, Slow(time.Second, Status(200))
		transport := m.Transport()
		client := &http.Client{Transport: transport.Wrap(RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			if time.Now().After(closesAt) {
				return shut(req)
			}
			return m.Cfg.Base.RoundTrip(req)
		}))}
		var refused atomic.Int32
		Together(100, func(int) {
			if errors.Is(Post(client, Core).Err, workfrontauth.ErrNotApplied) {
				refused.Add(1)
			}
		})
		Equal(t, "sent and refused", [2]int32{m.Calls.Load(), refused.Load()}, [2]int32{40, 60})
		Equal(t, "Doubtful", transport.Stats().Doubtful, 0)
	})
}

// Base sends the write, and then makes a call of its own that fails, such as one to an audit log.
func TestAnotherTransportsFailureDoesNotRepeatAWrite(t *testing.T) {
	for name, cause := range map[string]error{
		"a failed dial":      &net.OpError{Op: "dial", Err: io.EOF},
		"a bad certificate":  x509.UnknownAuthorityError{},
		"a stale connection": errors.New("http: server closed idle connection"),
		"a declined stream":  errors.New("http2: Transport: cannot retry err [stream error: REFUSED_STREAM] after Request.Body was written"),
		"a refusal":          errShut,
	} {
		for _, overAMock := range []bool{false, true} {
			server, requests := CountingServer(t)
			server.Start()
			base := server.Client().Transport
			if overAMock {
				base = RoundTripFunc(func(req *http.Request) (*http.Response, error) { requests.Add(1); return Status(200)(req) })
			}
			audit := ServerGrant.Mock(t)
			audit.Cfg.Retry.MaxAttempts, audit.Exchange = 1, httpmock.NewErrorResponder(cause)
			err := Post(ServerGrant.Mock(t).ClientVia(server.URL, RoundTripFunc(func(req *http.Request) (*http.Response, error) {
				Must(base.RoundTrip(req))(t).Body.Close()
				_, err := audit.Transport().RoundTrip(Request(t.Context(), t, http.MethodPost, Core, nil))
				Equal(t, "set-up", errors.Is(err, workfrontauth.ErrNotApplied), true)
				return nil, err
			})), server.URL).Err

			row := fmt.Sprint(name, ", over a mock ", overAMock)
			WantError(t, err)
			Equal(t, row+": requests", requests.Load(), 1)
			Equal(t, row+": ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), false)
		}
	}
}
