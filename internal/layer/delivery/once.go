package delivery

import (
	"bytes"
	"io"
	"maps"
	"net/http"
	"net/http/httptrace"
	"reflect"
	"strings"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	"github.com/workfrontauth/workfrontauth/internal/request/replay"
)

// maxResends bounds the resends of Once. Any more are retries, with their waits.
const maxResends = 3

// Once keeps net/http from sending a write again when it may have been applied,
// and resends it in net/http's stead when it provably was not. Next is a [Watch].
//
// net/http resends what looks idempotent when a reused connection drops, and
// Go 1.26 resends anything after an HTTP/2 PROTOCOL_ERROR. It never resends a
// body that it cannot rewind, so Once takes GetBody away. A POST, PUT, PATCH or
// DELETE with no body is left to net/http, since a stand-in for the body would
// cost it the Content-Length that the tenant's CDN may insist on.
type Once struct{ Next http.RoundTripper }

// RoundTrip implements [http.RoundTripper].
func (o Once) RoundTrip(req *http.Request) (*http.Response, error) {
	original := req
	for resends := 0; ; resends++ {
		resp, err := o.send(req)
		if err == nil {
			return resp, nil
		}
		e := attempt.ErrorOf(err)
		if strings.Contains(e.Error(), "PROTOCOL_ERROR") { // net/http's text advises GetBody
			e.Err = fault.Reword(e.Err, "workfrontauth: HTTP/2 PROTOCOL_ERROR after the write was sent; check whether it happened before you repeat it")
		}
		turnedAway := e.Unsent && !e.Final && (wasDeclined(e.Err) || wasNotWritten(e.Err))
		if !turnedAway || resends == maxResends {
			return nil, e
		}
		if req, err = replay.Rewind(original); err != nil {
			return nil, e
		}
	}
}

// send sends a copy of req that net/http will not resend.
func (o Once) send(req *http.Request) (*http.Response, error) {
	out := new(*req)
	out.GetBody, out.Header = nil, hideIdempotencyKey(req.Header)
	if !replay.HasBody(req) {
		if looksIdempotent(req.Method) {
			out.Body = emptyBody{}
		}
		return o.Next.RoundTrip(out)
	}
	if isInMemory(req.Body) {
		return o.Next.RoundTrip(out)
	}

	body := &reusableBody{src: req.Body}
	defer body.release()
	out.Body = body
	resp, err := o.Next.RoundTrip(out.WithContext(httptrace.WithClientTrace(req.Context(), &httptrace.ClientTrace{GotConn: body.reopen})))
	if err != nil && body.caused(err) { // A pipe can fail with the error of another request.
		return nil, attempt.Error{Err: attempt.ErrorOf(err).Err}
	}
	return resp, err
}

// hideIdempotencyKey returns h, or a copy that has such a key in lower case. net/http
// looks for it under its canonical names only, and on the wire it means the same.
func hideIdempotencyKey(h http.Header) http.Header {
	for _, name := range [...]string{"Idempotency-Key", "X-Idempotency-Key"} {
		if values, ok := h[name]; ok {
			h = maps.Clone(h)
			delete(h, name)
			h[strings.ToLower(name)] = values
		}
	}
	return h
}

func looksIdempotent(method string) bool {
	switch method {
	case "", http.MethodGet, http.MethodHead, http.MethodOptions, http.MethodTrace:
		return true
	}
	return false
}

// emptyBody is [http.NoBody] in a form that net/http does not recognize.
type emptyBody struct{}

func (emptyBody) Read([]byte) (int, error) { return 0, io.EOF }

func (emptyBody) Close() error { return nil }

var nopCloser = reflect.TypeOf(io.NopCloser(new(bytes.Reader)))

// isInMemory reports whether body is of a kind that can neither fail nor be
// closed. net/http sends such a body faster if it can see what it is.
func isInMemory(body io.ReadCloser) bool {
	if v := reflect.ValueOf(body); v.Type() == nopCloser {
		switch v.Field(0).Interface().(type) {
		case *bytes.Reader, *bytes.Buffer, *strings.Reader:
			return true
		}
	}
	return false
}
