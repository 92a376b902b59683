package scenario_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"net/http/httputil"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/hashicorp/go-retryablehttp"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

// These tests put in Base what people really have there.

// dumping is a debug logger.
func dumping(next http.RoundTripper) http.RoundTripper {
	return RoundTripFunc(func(req *http.Request) (*http.Response, error) {
		if _, err := httputil.DumpRequestOut(req, true); err != nil {
			return nil, err
		}
		return next.RoundTrip(req)
	})
}

var errBreaker = errors.New("breaker: timeout")

// A breaker is a circuit breaker whose timeout returns without cancelling.
type breaker struct {
	next    http.RoundTripper
	timeout <-chan struct{} // each value ends the wait of one request
	detach  bool            // whether it also hides the caller's cancellation
	running sync.WaitGroup
}

func (b *breaker) RoundTrip(req *http.Request) (*http.Response, error) {
	if b.detach {
		req = req.WithContext(context.WithoutCancel(req.Context()))
	}
	var (
		resp *http.Response
		err  error
	)
	done, gaveUp := make(chan struct{}), make(chan struct{})
	b.running.Go(func() {
		resp, err = b.next.RoundTrip(req)
		select {
		case done <- struct{}{}:
		case <-gaveUp:
			if err == nil {
				resp.Body.Close()
			}
		}
	})
	select {
	case <-done:
		return resp, err
	case <-b.timeout:
		close(gaveUp)
		return nil, errBreaker
	}
}

// onDial has base call before ahead of each dial, with the dial's number from 1.
func onDial(base *http.Transport, before func(n int32) error) {
	var dials atomic.Int32
	base.DialContext = func(ctx context.Context, network, addr string) (net.Conn, error) {
		if err := before(dials.Add(1)); err != nil {
			return nil, err
		}
		return new(net.Dialer).DialContext(ctx, network, addr)
	}
}

func TestWriteSurvivesARefusedDialUnderADebugLogger(t *testing.T) {
	for _, refusal := range []error{&net.OpError{Op: "dial", Err: syscall.ECONNREFUSED}, errors.New("the tunnel is down")} {
		server, requests := CountingServer(t)
		server.Start()
		base := server.Client().Transport.(*http.Transport)
		onDial(base, func(n int32) error { return map[bool]error{true: refusal}[n == 1] })
		Post(NewMock(t).ClientVia(server.URL, dumping(base)), server.URL).Want(t, 200)
		Equal(t, "requests", requests.Load(), 1)
	}
}

func TestDebugLoggerOverAMockProvesNothing(t *testing.T) {
	m := NewMock(t)
	m.API = func(*http.Request) (*http.Response, error) { return nil, io.EOF }
	err := Post(m.ClientVia(Acme, dumping(m.Cfg.Base)), Acme).Err
	Equal(t, "ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), false)
	Equal(t, "calls", m.Calls.Load(), 1)
}

// The first two dials outlast the breaker, and end only after the call has.
func TestWriteThatABreakerLeftRunningIsNeverSent(t *testing.T) {
	for i := range 16 {
		http2, detach, body, attempts := i&1 > 0, i&2 > 0, []string{"x", ""}[i>>2&1], []int{0, 1}[i>>3]
		t.Run(fmt.Sprintf("HTTP2 %t, detached %t, body %q, MaxAttempts %d", http2, detach, body, attempts), func(t *testing.T) {
			server, requests := CountingServer(t)
			server.EnableHTTP2 = http2
			server.StartTLS()
			base, timeout, over := server.Client().Transport.(*http.Transport), make(chan struct{}), make(chan struct{})
			onDial(base, func(n int32) error {
				if n <= 2 {
					timeout <- struct{}{}
					<-over
				}
				return nil
			})
			m, b := NewMock(t), &breaker{next: base, timeout: timeout, detach: detach}
			m.Cfg.Retry.MaxAttempts = attempts
			r := Do(m.ClientVia(server.URL, b), Request(t.Context(), t, http.MethodPost, server.URL, strings.NewReader(body)))
			close(over)
			b.running.Wait()
			server.Close()

			switch {
			case attempts == 1:
				Equal(t, "ErrNotApplied", errors.Is(r.Err, workfrontauth.ErrNotApplied) && errors.Is(r.Err, errBreaker), true)
				Equal(t, "requests", requests.Load(), 0)
			case detach: // stopping a stray attempt may close the connection that the retry is on
				Equal(t, "at most one request", requests.Load() <= 1, true)
			default:
				r.Want(t, 200)
				Equal(t, "requests", requests.Load(), 1)
			}
		})
	}
}

// The breaker gives up on one write just as that gets the connection which another is using.
func TestStoppingAWriteSparesTheOtherCallsOnItsConnection(t *testing.T) {
	arrived, release := make(chan struct{}), make(chan struct{})
	server, requests := CountingServer(t)
	server.Config.Handler = http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		if requests.Add(1) == 1 {
			close(arrived)
			<-release
		}
	})
	server.EnableHTTP2 = true
	server.StartTLS()
	m := NewMock(t)
	m.Cfg.Retry.MaxAttempts = 1
	timeout, returned := make(chan struct{}), make(chan struct{})
	b := &breaker{timeout: timeout, next: RoundTripFunc(func(req *http.Request) (*http.Response, error) {
		httptrace.ContextClientTrace(req.Context()).GetConn("")
		timeout <- struct{}{}
		<-returned
		return server.Client().Transport.RoundTrip(req)
	})}
	other, client := m.ClientVia(server.URL, server.Client().Transport), m.ClientVia(server.URL, b)
	Together(2, func(i int) {
		if i == 0 {
			Post(other, server.URL).Want(t, 200)
			return
		}
		<-arrived
		Equal(t, "ErrNotApplied", errors.Is(Post(client, server.URL).Err, workfrontauth.ErrNotApplied), true)
		close(returned)
		b.running.Wait()
		close(release)
	})
	Equal(t, "requests", requests.Load(), 1)
}

func TestWriteThatABreakerGaveUpOnAfterItWasSentIsDoubtful(t *testing.T) {
	timeout := make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		timeout <- struct{}{}
		<-r.Context().Done()
	}))
	defer server.Close()
	m := NewMock(t)
	err := Post(m.ClientVia(server.URL, &breaker{next: server.Client().Transport, timeout: timeout}), server.URL).Err
	Equal(t, "doubtful", errors.Is(err, errBreaker) && !errors.Is(err, workfrontauth.ErrNotApplied), true)
	Omits(t, m.Log.String(), "retrying")
}

func TestWriteIsNeverResentAfterBaseFollowedARedirect(t *testing.T) {
	gone := httptest.NewServer(nil)
	gone.Close()
	for location, want := range map[string]int{"/401": 401, "/429": 429, gone.URL: 0} {
		var writes atomic.Int32
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Method == http.MethodPost {
				writes.Add(1)
				http.Redirect(w, r, location, http.StatusSeeOther)
				return
			}
			w.WriteHeader(want)
		}))
		defer server.Close()
		follower := retryablehttp.NewClient()
		follower.Logger, follower.RetryMax, follower.ErrorHandler = nil, 0, retryablehttp.PassthroughErrorHandler
		follower.HTTPClient.Timeout = time.Minute

		m := NewMock(t)
		r := Post(m.ClientVia(server.URL, follower.StandardClient().Transport), server.URL)
		Equal(t, "status", r.Status, want)
		Equal(t, "ErrNotApplied", errors.Is(r.Err, workfrontauth.ErrNotApplied), false)
		Equal(t, "writes", writes.Load(), 1)
		Equal(t, "warned", strings.Contains(m.Log.String(), "Base followed a redirect"), want != 0)
	}
}

func TestWriteIsNeverResentAfterBaseFollowedARedirectByHand(t *testing.T) {
	m := NewMock(t)
	Post(m.ClientVia(Acme, RoundTripFunc(func(*http.Request) (*http.Response, error) {
		m.Calls.Add(1)
		return Status(401)(Request(t.Context(), t, http.MethodGet, Acme+"/next", nil))
	})), Acme).Want(t, 401)
	Equal(t, "writes", m.Calls.Load(), 1)
	Contains(t, m.Log.String(), "followed a redirect")
}

func TestRedirectThatTheClientFollowsIsStillReplayed(t *testing.T) {
	m := NewMock(t)
	m.API = InTurn(Status(307, "Location", "/next"), Status(401), Status(200))
	Post(m.Client(), Acme).Want(t, 200)
	Omits(t, m.Log.String(), "followed a redirect")
}
