package delivery

import (
	"context"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strings"
	"sync"
)

// A leash follows a request beneath Base, and stops it when Base gives up.
//
// Base is anyone's code, so its return does not show that the request has
// ended, and a trace alone does not show what the request did. The leash
// therefore counts only connections that lead somewhere. Once it is cut, the
// request's context is cancelled. If the request was waiting for its first
// connection, and begins to write to one all the same, that one is closed. So a
// request that was waiting will never be sent.
type leash struct {
	trace  httptrace.ClientTrace
	cancel context.CancelFunc

	mu     sync.Mutex // guards the rest
	conns  connections
	barred bool     // it was cut while it waited
	late   net.Conn // the connection that it got after that
}

// connections counts those that a request asked for, and those that it got.
type connections struct {
	asked, got int
	addr       string // that it asked for last
}

// waiting reports whether the request asked for a connection and has had none.
func (c connections) waiting() bool { return c.asked > 0 && c.got == 0 }

// viaProxy reports whether the request for u asked for a connection to another
// address, as net/http does if it has a proxy.
func (c connections) viaProxy(u *url.URL) bool {
	return c.addr != "" && !strings.HasPrefix(c.addr+":", u.Host+":")
}

// attach puts req on a leash. The caller must call cut or follow.
func attach(req *http.Request) *leash {
	ctx, cancel := context.WithCancel(req.Context())
	l := &leash{cancel: cancel}
	l.trace.GetConn, l.trace.GotConn, l.trace.WroteHeaderField = l.getConn, l.gotConn, l.wroteHeaderField
	*req = *req.WithContext(httptrace.WithClientTrace(ctx, &l.trace))
	return l
}

func (l *leash) getConn(addr string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.conns.asked, l.conns.addr = l.conns.asked+1, addr
}

func (l *leash) gotConn(info httptrace.GotConnInfo) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.barred:
		l.late = info.Conn
	case info.Conn != nil && info.Conn.RemoteAddr() == nil: // a dry run, such as httputil.DumpRequestOut makes
		l.conns.asked--
	default:
		l.conns.got++
	}
}

// wroteHeaderField runs before the headers leave. HTTP/2, whose connections are
// shared, does not get this far under a cancelled context.
func (l *leash) wroteHeaderField(string, []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.late != nil {
		_ = l.late.Close()
		l.late = nil
	}
}

// cut stops a request that has failed, and returns its connections.
func (l *leash) cut() connections {
	l.cancel()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.barred = l.conns.waiting()
	return l.conns
}

// follow keeps the request's context alive for as long as resp needs it.
func (l *leash) follow(resp *http.Response) {
	if resp.Body == http.NoBody || resp.StatusCode == http.StatusSwitchingProtocols {
		l.cancel()
		return
	}
	resp.Body = &leashedBody{resp.Body, l.cancel}
}

// A leashedBody releases its request's context when it ends.
type leashedBody struct {
	src     io.ReadCloser
	release context.CancelFunc
}

func (b *leashedBody) Read(p []byte) (int, error) {
	n, err := b.src.Read(p)
	if err != nil {
		b.release()
	}
	return n, err
}

func (b *leashedBody) Close() error {
	defer b.release()
	return b.src.Close()
}
