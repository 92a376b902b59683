package call

import (
	"io"
	"net/http"
	"net/http/httptrace"
	"sync/atomic"
	"time"
)

// answerFirst is a RoundTripper for requests with "Expect: 100-continue". If a server
// gives its final answer in place of the 100, net/http may send the body all the same.
// If the server has hung up, that write fails and the answer is lost. So answerFirst
// holds the body back until the answer has been delivered.
type answerFirst struct{ next http.RoundTripper }

func (a answerFirst) RoundTrip(req *http.Request) (*http.Response, error) {
	if req.Header.Get("Expect") == "" || req.Body == nil {
		return a.next.RoundTrip(req)
	}
	body := &heldBody{ReadCloser: req.Body, delivered: make(chan struct{})}
	defer close(body.delivered)
	req = req.WithContext(httptrace.WithClientTrace(req.Context(), &httptrace.ClientTrace{
		GotFirstResponseByte: func() { body.isHeld.Store(true) },
		Got100Continue:       func() { body.isHeld.Store(false) },
	}))
	req.Body = body
	return a.next.RoundTrip(req)
}

type heldBody struct {
	io.ReadCloser
	isHeld    atomic.Bool
	delivered chan struct{}
}

func (b *heldBody) Read(p []byte) (int, error) {
	if b.isHeld.Swap(false) {
		select {
		case <-b.delivered:
		case <-time.After(time.Second): // It may have been only a 103, or a late 100.
		}
	}
	return b.ReadCloser.Read(p)
}

// unshared returns a transport like rt that sends each request over HTTP/1.1, on
// a connection of its own. net/http then never resends a write, which Go 1.26 can
// do over HTTP/2.
func unshared(rt http.RoundTripper) http.RoundTripper {
	t, ok := rt.(*http.Transport)
	if !ok {
		return rt
	}
	t = t.Clone()
	t.Protocols = new(http.Protocols)
	t.Protocols.SetHTTP1(true)
	if t.TLSClientConfig != nil {
		t.TLSClientConfig.NextProtos = nil // a clone would go on offering HTTP/2
	}
	// DisableKeepAlives would send "Connection: close". That invites a server to
	// hang up on an upload, and its answer can then be lost.
	t.MaxIdleConnsPerHost = -1
	return t
}
