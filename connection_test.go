package workfrontauth_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"net/url"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/workfrontauth/workfrontauth"
)

var silent = log.New(io.Discard, "", 0)

// clientVia returns a client for the tenant at url. Its calls go through base
// and its exchanges to m, and its retries are quick.
func (m *mock) clientVia(url string, base http.RoundTripper) *http.Client {
	m.cfg.Domain, m.cfg.Retry.MaxWait = url, time.Millisecond
	return &http.Client{Transport: m.transport().Wrap(base)}
}

// countingServer returns an unstarted server, and the number of its requests.
func countingServer(t *testing.T) (*httptest.Server, *atomic.Int32) {
	t.Helper()
	var requests atomic.Int32
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { requests.Add(1) }))
	server.Config.ErrorLog = silent
	t.Cleanup(server.Close)
	return server, &requests
}

func post(client *http.Client, url string) result {
	return do(client, request(context.Background(), http.MethodPost, url, strings.NewReader("x")))
}

func TestRealDialAndCertificateErrors(t *testing.T) {
	server, _ := countingServer(t)
	server.StartTLS()
	m := newMock()
	m.cfg.Retry = workfrontauth.RetryPolicy{MaxAttempts: 3}
	client := m.clientVia(server.URL, &http.Transport{})

	wantError(t, get(client, server.URL).err, "certificate")
	equal(t, "retries of a read", strings.Count(m.log.String(), "retrying"), 0)
	server.Close()
	err := post(client, server.URL).err
	wantError(t, err, "dial")
	equal(t, "ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), true)
	equal(t, "retries of a write", strings.Count(m.log.String(), "retrying"), 2)
}

// A resetter resets its first connections after their first byte.
type resetter struct {
	net.Listener
	left int
}

func (l *resetter) Accept() (net.Conn, error) {
	for ; ; l.left-- {
		conn, err := l.Listener.Accept()
		if err != nil || l.left == 0 {
			return conn, err
		}
		_, _ = conn.Read(make([]byte, 1))
		_ = conn.(*net.TCPConn).SetLinger(0)
		conn.Close()
	}
}

func TestResetDuringTheHandshakeIsRetried(t *testing.T) {
	server, requests := countingServer(t)
	server.Listener = &resetter{server.Listener, 2}
	server.StartTLS()
	post(newMock().clientVia(server.URL, server.Client().Transport), server.URL).want(t, 200)
	equal(t, "requests", requests.Load(), 1)
}

// A staleConn fails its next write once it is told to, as if the peer had just gone.
type staleConn struct {
	net.Conn
	stale *atomic.Bool
}

func (c staleConn) Write(p []byte) (int, error) {
	if c.stale.Swap(false) {
		time.Sleep(50 * time.Millisecond) // net/http is then waiting for this error, and no other
		return 0, &net.OpError{Op: "write", Err: syscall.EPIPE}
	}
	return c.Conn.Write(p)
}

// A bare client sends it again too.
func TestWriteOnAStaleConnectionIsResent(t *testing.T) {
	server, requests := countingServer(t)
	server.Start()
	var stale atomic.Bool
	base := server.Client().Transport.(*http.Transport)
	base.DialContext = func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, addr)
		return staleConn{conn, &stale}, err
	}
	m := newMock()
	m.cfg.Retry.MaxAttempts = 1
	client := m.clientVia(server.URL, base)
	post(client, server.URL).want(t, 200)
	stale.Store(true)
	post(client, server.URL).want(t, 200)
	equal(t, "requests", requests.Load(), 2)
}

// A bare client sends it again too.
func TestWriteOnAConnectionThatWasJustResetIsResent(t *testing.T) {
	server, requests := countingServer(t)
	accepted := make(chan net.Conn, 2)
	server.Config.ConnContext = func(ctx context.Context, conn net.Conn) context.Context { accepted <- conn; return ctx }
	server.Start()
	closed := make(chan struct{}, 2)
	base := server.Client().Transport.(*http.Transport)
	base.DialContext = func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, addr)
		return closingConn{conn, closed}, err
	}
	client := newMock().clientVia(server.URL, base)
	post(client, server.URL).want(t, 200)

	ctx := httptrace.WithClientTrace(t.Context(), &httptrace.ClientTrace{GotConn: func(info httptrace.GotConnInfo) {
		if info.Reused {
			conn := (<-accepted).(*net.TCPConn)
			_ = conn.SetLinger(0)
			conn.Close()
			<-closed // net/http has noticed
		}
	}})
	do(client, request(ctx, http.MethodPost, server.URL, strings.NewReader("x"))).want(t, 200)
	equal(t, "requests", requests.Load(), 2)
}

// A closingConn tells when it is closed.
type closingConn struct {
	net.Conn
	closed chan<- struct{}
}

func (c closingConn) Close() error {
	c.closed <- struct{}{}
	return c.Conn.Close()
}

func TestProxyRefusalFailsAtOnce(t *testing.T) {
	for code, want := range map[int]int32{403: 1, 407: 1, 503: 8} {
		var asked atomic.Int32
		proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			asked.Add(1)
			w.WriteHeader(code)
		}))
		defer proxy.Close()
		const tenant = "https://acme.workfront.test"
		base := &http.Transport{Proxy: http.ProxyURL(must(url.Parse(proxy.URL)))}

		m := newMock()
		wantError(t, post(m.clientVia(tenant, base), tenant).err, http.StatusText(code))
		equal(t, fmt.Sprint("tunnels for a write after ", code), asked.Swap(0), want)

		wantError(t, get(m.clientVia(tenant, base), tenant).err, http.StatusText(code))
		equal(t, fmt.Sprint("tunnels for a read after ", code), asked.Swap(0), want)

		m.cfg.Base = base
		wantError(t, get(m.client(), tenant).err, http.StatusText(code))
		equal(t, fmt.Sprint("tunnels for an exchange after ", code), asked.Load(), want)
	}
}

func TestDiscardedResponseLeavesItsConnectionOpen(t *testing.T) {
	var conns, calls atomic.Int32
	server, _ := countingServer(t)
	server.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, "body", []int{503, 429, 200}[calls.Add(1)-1])
	})
	server.Config.ConnContext = func(ctx context.Context, _ net.Conn) context.Context { conns.Add(1); return ctx }
	server.Start()
	m := newMock()
	m.cfg.Domain = server.URL
	get(&http.Client{Transport: m.transport().Wrap(server.Client().Transport)}, server.URL).want(t, 200)
	equal(t, "connections", conns.Load(), 1)
}
