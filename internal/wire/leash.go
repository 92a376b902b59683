package wire

import (
	"context"
	"io"
	"net/http"
	"net/http/httptrace"
	"sync"
)

// A leash follows a request beneath Base, and stops it when Base gives up.
//
// Base is anyone's code, so its return does not show that the request has
// ended, and a trace alone does not show what the request did. The leash
// therefore counts only connections that lead somewhere. Once it is cut, the
// request's context is cancelled, and a connection that still comes is closed.
// So the count is final: a request that has had no connection will never be sent.
type leash struct {
	trace  httptrace.ClientTrace
	cancel context.CancelFunc

	mu    sync.Mutex // guards the rest
	conns connections
	isCut bool
}

// connections counts those that a request asked for, and those that it got.
type connections struct{ asked, got int }

// attach puts req on a leash. The caller must call cut or follow.
func attach(req *http.Request) *leash {
	ctx, cancel := context.WithCancel(req.Context())
	l := &leash{cancel: cancel}
	l.trace.GetConn, l.trace.GotConn = l.getConn, l.gotConn
	*req = *req.WithContext(httptrace.WithClientTrace(ctx, &l.trace))
	return l
}

func (l *leash) getConn(string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.conns.asked++
}

// gotConn runs before net/http writes any of the request.
func (l *leash) gotConn(info httptrace.GotConnInfo) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.isCut && info.Conn != nil:
		_ = info.Conn.Close()
	case info.Conn != nil && info.Conn.RemoteAddr() == nil: // a dry run, such as httputil.DumpRequestOut makes
		l.conns.asked--
	default:
		l.conns.got++
	}
}

// cut stops a request that has failed, and returns its connections.
func (l *leash) cut() connections {
	l.cancel()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.isCut = true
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
