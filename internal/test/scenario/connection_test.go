package scenario_test

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/test/testkey"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

func TestRealDialAndCertificateErrors(t *testing.T) {
	server, _ := CountingServer(t)
	server.StartTLS()
	m := NewMock(t)
	m.Cfg.Retry = workfrontauth.RetryPolicy{MaxAttempts: 3}
	client := m.ClientVia(server.URL, &http.Transport{})

	WantError(t, Get(client, server.URL).Err, "certificate", "ca-certificates", "its own certificate authority")
	Equal(t, "retries of a read", strings.Count(m.Log.String(), "retrying"), 0)
	server.Close()
	err := Post(client, server.URL).Err
	WantError(t, err, "dial")
	Equal(t, "ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), true)
	Equal(t, "retries of a write", strings.Count(m.Log.String(), "retrying"), 2)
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
	server, requests := CountingServer(t)
	server.Listener = &resetter{server.Listener, 2}
	server.StartTLS()
	Post(NewMock(t).ClientVia(server.URL, server.Client().Transport), server.URL).Want(t, 200)
	Equal(t, "requests", requests.Load(), 1)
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
	t.Run("plain", func(t *testing.T) { testStaleConnection(t, func(rt http.RoundTripper) http.RoundTripper { return rt }) })
	t.Run("under a debug logger", func(t *testing.T) { testStaleConnection(t, dumping) })
}

func testStaleConnection(t *testing.T, wrap func(http.RoundTripper) http.RoundTripper) {
	t.Helper()
	server, requests := CountingServer(t)
	server.Start()
	var stale atomic.Bool
	base := server.Client().Transport.(*http.Transport)
	base.DialContext = func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, addr)
		return staleConn{conn, &stale}, err
	}
	m := NewMock(t)
	m.Cfg.Retry.MaxAttempts = 1
	client := m.ClientVia(server.URL, wrap(base))
	Post(client, server.URL).Want(t, 200)
	stale.Store(true)
	Post(client, server.URL).Want(t, 200)
	Equal(t, "requests", requests.Load(), 2)
}

// A bare client sends it again too.
func TestWriteOnAConnectionThatWasJustResetIsResent(t *testing.T) {
	server, requests := CountingServer(t)
	accepted := make(chan net.Conn, 2)
	server.Config.ConnContext = func(ctx context.Context, conn net.Conn) context.Context { accepted <- conn; return ctx }
	server.Start()
	closed := make(chan struct{}, 2)
	base := server.Client().Transport.(*http.Transport)
	base.DialContext = func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, addr)
		return closingConn{conn, closed}, err
	}
	client := NewMock(t).ClientVia(server.URL, base)
	Post(client, server.URL).Want(t, 200)

	ctx := httptrace.WithClientTrace(t.Context(), &httptrace.ClientTrace{GotConn: func(info httptrace.GotConnInfo) {
		if info.Reused {
			conn := (<-accepted).(*net.TCPConn)
			_ = conn.SetLinger(0)
			conn.Close()
			<-closed // net/http has noticed
		}
	}})
	Do(client, Request(ctx, t, http.MethodPost, server.URL, strings.NewReader("x"))).Want(t, 200)
	Equal(t, "requests", requests.Load(), 2)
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

// adviceOnARead returns the words about a proxy after so many attempts. The first
// attempt is not traced, so its advice is hedged.
func adviceOnARead(attempts int32) string {
	if attempts == 1 {
		return "if a proxy gave that answer"
	}
	return "the proxy did not connect"
}

func TestReadWithNoTimeToRetryStillHintsAtAProxy(t *testing.T) {
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) }))
	defer proxy.Close()
	const tenant = "https://acme.workfront.test"
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for policy, says := range map[workfrontauth.RetryPolicy]string{{MaxAttempts: 1}: "the proxy did not", {MinWait: time.Hour}: "if a proxy"} {
		m := NewMock(t)
		m.Cfg.Domain, m.Cfg.Retry = tenant, policy
		client := &http.Client{Transport: m.Transport().Wrap(&http.Transport{Proxy: http.ProxyURL(Must(url.Parse(proxy.URL))(t))})}
		WantError(t, Do(client, Request(ctx, t, http.MethodGet, tenant, nil)).Err, "Service Unavailable", says)
	}
}

func TestProxyRefusalFailsAtOnce(t *testing.T) {
	for code, want := range map[int]int32{403: 1, 407: 1, 503: 3} {
		var asked atomic.Int32
		proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			asked.Add(1)
			w.WriteHeader(code)
		}))
		defer proxy.Close()
		const tenant = "https://acme.workfront.test"
		base := &http.Transport{Proxy: http.ProxyURL(Must(url.Parse(proxy.URL))(t))}

		m := NewMock(t)
		m.Cfg.Retry.MaxAttempts = 3
		WantError(t, Post(m.ClientVia(tenant, base), tenant).Err, http.StatusText(code), "the proxy", "connect to acme.workfront.test")
		Equal(t, fmt.Sprint("tunnels for a write after ", code), asked.Swap(0), want)

		WantError(t, Get(m.ClientVia(tenant, base), tenant).Err, http.StatusText(code), adviceOnARead(want), "acme.workfront.test")
		Equal(t, fmt.Sprint("tunnels for a read after ", code), asked.Swap(0), want)
		if code == http.StatusProxyAuthRequired {
			for _, method := range []string{http.MethodGet, http.MethodPost} {
				WantError(t, Send(m.ClientVia(tenant, base), method, tenant).Err, "check any user name and password in HTTPS_PROXY")
			}
			asked.Store(0)
		}

		m.Cfg.Base = base
		WantError(t, Get(m.Client(), tenant).Err, http.StatusText(code), "the proxy", "connect to acme.workfront.test")
		Equal(t, fmt.Sprint("tunnels for an exchange after ", code), asked.Load(), want)
	}
}

func TestDiscardedResponseLeavesItsConnectionOpen(t *testing.T) {
	var conns, calls atomic.Int32
	server, _ := CountingServer(t)
	server.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, "body", []int{503, 429, 200}[calls.Add(1)-1])
	})
	server.Config.ConnContext = func(ctx context.Context, _ net.Conn) context.Context { conns.Add(1); return ctx }
	server.Start()
	m := NewMock(t)
	m.Cfg.Domain = server.URL
	Get(&http.Client{Transport: m.Transport().Wrap(server.Client().Transport)}, server.URL).Want(t, 200)
	Equal(t, "connections", conns.Load(), 1)
}

const behindAProxy = "https://acme.workfront.test:8443"

// proxyThatAnswers returns a Base whose proxy answers each CONNECT with this status line, and counts it.
func proxyThatAnswers(t *testing.T, status string, asked *atomic.Int32) http.RoundTripper {
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		asked.Add(1)
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			fmt.Fprintf(conn, "HTTP/1.0 %s\r\n\r\n", status)
			conn.Close()
		}
	}))
	t.Cleanup(proxy.Close)
	return &http.Transport{Proxy: http.ProxyURL(Must(url.Parse(proxy.URL))(t))}
}

func TestProxyIsNamedWhateverItsWords(t *testing.T) {
	for status, tunnels := range map[string]int32{"403 Access violation": 1, "403 Request blocked by policy": 1, "500 Unable to connect": 3, "403 Go away": 3} {
		var asked atomic.Int32
		m := NewMock(t)
		m.Cfg.Retry.MaxAttempts = 3
		client := m.ClientVia(behindAProxy, proxyThatAnswers(t, status, &asked))
		for method, says := range map[string]string{http.MethodGet: adviceOnARead(tunnels), http.MethodPost: "the proxy"} {
			WantError(t, Send(client, method, behindAProxy).Err, status[4:], says, "acme.workfront.test:8443")
			Equal(t, "tunnels after "+status, asked.Swap(0), tunnels)
		}
	}
}

func TestErrorIsNotBlamedOnAProxyThatWasNotAsked(t *testing.T) {
	for _, text := range []string{"Circuit breaker is open", "Request blocked by the breaker"} {
		own := errors.New(text)
		for name, base := range map[string]http.RoundTripper{
			"Base":                   RoundTripFunc(httpmock.NewErrorResponder(own)),
			"Base, beneath a logger": dumping(RoundTripFunc(httpmock.NewErrorResponder(own))),
			"the dialer":             &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) { return nil, own }},
		} {
			InBubble(t, text+" from "+name, func(t *testing.T) {
				m := ServerGrant.Mock(t)
				client := m.ClientVia(Acme, base)
				m.Cfg.Base = base
				for _, r := range []Result{Get(client, Acme), Post(client, Acme), Get(m.Client(), Acme)} {
					WantError(t, r.Err, text)
					Omits(t, r.Err.Error(), "the proxy")
					Equal(t, "a hint of a proxy", strings.Contains(r.Err.Error(), "if a proxy"), strings.Contains(text, "blocked"))
				}
			})
		}
	}
}

// The server ends the whole connection, as nginx does for a URL that it finds too long.
func TestLongURLIsNotRetriedAfterALostConnection(t *testing.T) {
	for _, useHTTP2 := range []bool{false, true} {
		server, requests := CountingServer(t)
		server.EnableHTTP2 = useHTTP2
		server.Config.Handler = http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
			requests.Add(1)
			server.CloseClientConnections()
		})
		server.StartTLS()
		m := NewMock(t)
		m.Cfg.Retry.MaxAttempts = 3
		client := m.ClientVia(server.URL, server.Client().Transport)
		longest := (server.URL + "/search?ID=" + strings.Repeat("x", 8892))[:8892]

		Omits(t, Get(client, longest).Err.Error(), "too long")
		Equal(t, "requests at the limit", requests.Swap(0), 3)
		WantError(t, Get(client, longest+"x").Err, "too long", "8893 bytes", "form", "method=GET")
		Equal(t, "requests over the limit", requests.Swap(0), 1)
	}
}

func TestLongURLIsRetriedAfterOtherFailures(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		m := ServerGrant.Mock(t)
		m.API = InTurn(httpmock.NewErrorResponder(new(net.DNSError)), httpmock.NewErrorResponder(os.ErrDeadlineExceeded), Status(502), Status(200))
		Get(m.Client(), Core+"?ID="+strings.Repeat("x", 9000)).Want(t, 200)
	})
}

func TestProxyThatGivesNoReasonIsNamedAndAskedAgain(t *testing.T) {
	for _, status := range []string{"403", "407 ", "502  "} {
		var asked atomic.Int32
		proxy := proxyThatAnswers(t, status, &asked)
		m := NewMock(t)
		m.Cfg.Retry.MaxAttempts = 2
		client := m.ClientVia(behindAProxy, proxy)
		m.Cfg.Base = RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			_, err := proxy.RoundTrip(req)
			return nil, fmt.Errorf("tracing: %w", err)
		})
		for _, r := range []Result{Get(client, behindAProxy), Post(client, behindAProxy), Get(m.Client(), behindAProxy)} {
			WantError(t, r.Err, "the proxy did not connect to acme.workfront.test:8443 and gave no reason", "HTTPS_PROXY")
		}
		Equal(t, "tunnels after "+status, asked.Load(), 3*2)
		Omits(t, m.Log.String(), `error=""`, "unknown status code")
	}
}

func TestCertificateThatCannotBeParsedIsNotRetried(t *testing.T) {
	var handshakes atomic.Int32
	server, _ := CountingServer(t)
	server.TLS = &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) {
		handshakes.Add(1)
		return &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{[]byte("not DER")}, PrivateKey: testkey.First()}}}, nil
	}}
	server.StartTLS()
	m := NewMock(t)
	client := m.ClientVia(server.URL, server.Client().Transport)
	m.Cfg.Base = server.Client().Transport
	for _, r := range []Result{Get(client, server.URL), Post(client, server.URL), Get(m.Client(), server.URL)} {
		WantError(t, r.Err, "parse certificate")
		Equal(t, "ErrNotApplied", errors.Is(r.Err, workfrontauth.ErrNotApplied), true)
	}
	Equal(t, "handshakes", handshakes.Load(), 3)
}
