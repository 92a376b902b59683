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

// A tracker follows a request beneath Base, and stops it when Base gives up.
//
// Base is anyone's code, so its return does not show that the request has
// ended, and a trace alone does not show what the request did. The tracker
// therefore counts only real connections. To stop the request, it cancels the
// request's context. If the request was waiting for its first connection, and
// begins to write to one all the same, that one is closed. So a request that was
// waiting will never be sent.
type tracker struct {
	trace  httptrace.ClientTrace
	cancel context.CancelFunc

	mu             sync.Mutex // guards the rest
	conns          connections
	stoppedWaiting bool     // whether it was stopped before it had a connection
	late           net.Conn // the connection that it got after that
}

// connections counts those that a request asked for, and those that it got.
type connections struct {
	asked, got int
	addr       string // the address that it asked for last
	untraced   bool   // whether nothing was counted
}

// waiting reports whether the request asked for a connection and has had none.
func (c connections) waiting() bool { return c.asked > 0 && c.got == 0 }

// viaProxy reports whether the request for u asked for a connection to another
// address, as net/http does if it has a proxy.
func (c connections) viaProxy(u *url.URL) bool {
	return c.addr != "" && !strings.HasPrefix(c.addr+":", u.Host+":")
}

// track starts to follow the request that is sent under the context that it returns.
// The caller must call stop or releaseAfter.
func track(ctx context.Context) (*tracker, context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	t := &tracker{cancel: cancel}
	t.trace.GetConn, t.trace.GotConn, t.trace.WroteHeaderField = t.getConn, t.gotConn, t.wroteHeaderField
	return t, httptrace.WithClientTrace(ctx, &t.trace)
}

func (t *tracker) getConn(addr string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.conns.asked, t.conns.addr = t.conns.asked+1, addr
}

func (t *tracker) gotConn(info httptrace.GotConnInfo) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case t.stoppedWaiting:
		t.late = info.Conn
	case isDryRun(info):
		t.conns.asked--
	default:
		t.conns.got++
	}
}

// isDryRun reports whether a connection leads nowhere, as that of httputil.DumpRequestOut does.
func isDryRun(info httptrace.GotConnInfo) bool {
	return info.Conn != nil && info.Conn.RemoteAddr() == nil
}

// wroteHeaderField runs before the headers leave. HTTP/2, whose connections are
// shared, does not get this far under a cancelled context.
func (t *tracker) wroteHeaderField(string, []string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.late != nil {
		_ = t.late.Close()
		t.late = nil
	}
}

// stop stops a request that has failed, and returns its connections.
func (t *tracker) stop() connections {
	t.cancel()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stoppedWaiting = t.conns.waiting()
	return t.conns
}

// releaseAfter keeps the request's context alive for as long as resp needs it.
func (t *tracker) releaseAfter(resp *http.Response) {
	if resp.Body == http.NoBody || resp.StatusCode == http.StatusSwitchingProtocols {
		t.cancel()
		return
	}
	resp.Body = &releasingBody{resp.Body, t.cancel}
}

// A releasingBody releases its request's context when it ends.
type releasingBody struct {
	src     io.ReadCloser
	release context.CancelFunc
}

func (b *releasingBody) Read(p []byte) (int, error) {
	n, err := b.src.Read(p)
	if err != nil {
		b.release()
	}
	return n, err
}

func (b *releasingBody) Close() error {
	defer b.release()
	return b.src.Close()
}
