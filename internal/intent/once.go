package intent

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"sync"
)

var errCutOff = errors.New("workfrontauth: the HTTP/2 stream was cut off after the write was sent; check whether it happened before you repeat it")

// SendOnce sends a write through rt, and keeps net/http's HTTP/2 client from
// sending it again on another connection.
//
// That client resends any request after a REFUSED_STREAM, a GOAWAY or a
// PROTOCOL_ERROR, though the last can come after the work is done. It does not
// say which it met. But a PROTOCOL_ERROR retires the connection, so a resend on
// the same one is safe, and goes ahead. A GOAWAY cannot be told apart, and
// costs the write an error.
func SendOnce(rt http.RoundTripper, req *http.Request) (*http.Response, error) {
	ctx, cancel := context.WithCancel(req.Context())
	w := &watch{cancel: cancel}
	resp, err := rt.RoundTrip(req.WithContext(httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GetConn: w.getConn, GotConn: w.gotConn, WroteHeaderField: w.wroteHeaderField,
	})))
	if err != nil {
		cancel()
		if w.wasResending() && req.Context().Err() == nil {
			return nil, errCutOff // err may be from a dial, and would pass for "never sent"
		}
		return nil, err
	}
	w.ReadCloser, resp.Body = resp.Body, w
	return resp, nil
}

// A watch follows one write from connection to connection. It then stands in
// for the response's body, to release the write's context when that is closed.
type watch struct {
	io.ReadCloser
	cancel context.CancelFunc

	mu        sync.Mutex // guards the rest
	conn      net.Conn   // the latest one
	sent      bool       // over HTTP/2
	resending bool
}

func (w *watch) wroteHeaderField(name string, _ []string) {
	if name == ":method" { // which HTTP/1 does not have
		w.mu.Lock()
		defer w.mu.Unlock()
		w.sent = true
	}
}

func (w *watch) getConn(string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.resending = w.sent
}

func (w *watch) gotConn(info httptrace.GotConnInfo) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.sent && info.Conn != w.conn {
		w.resending = true
		w.cancel() // net/http looks at the context before it writes
	}
	w.conn = info.Conn
}

func (w *watch) wasResending() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.resending
}

func (w *watch) Close() error {
	defer w.cancel()
	return w.ReadCloser.Close()
}
