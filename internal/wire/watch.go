// Package wire has the layers next to net/http. They find out whether a failed
// request can have reached the tenant, and keep a write from being sent twice.
//
// Both change the request in place, so it must be a clone.
package wire

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/http"
	"net/http/httptrace"
	"reflect"
	"regexp"
	"strings"
	"sync/atomic"

	"github.com/workfrontauth/workfrontauth/internal/attempt"
)

// Watch turns each error of Next into an [attempt.Error]. A request is unsent
// if it never got a connection, or if net/http says that the server never took it.
type Watch struct {
	Next http.RoundTripper

	// Untraced leaves it to the error's type to tell whether there was a
	// connection. That is cheaper, and will do for a read, but it proves
	// nothing: a dial error may be from net/http's own second try.
	Untraced bool
}

// RoundTrip implements [http.RoundTripper].
func (w Watch) RoundTrip(req *http.Request) (*http.Response, error) {
	if err := req.Context().Err(); err != nil {
		return attempt.Fail(req, err)
	}
	var c *connections
	if !w.Untraced {
		c = trace(req)
	}
	resp, err := w.Next.RoundTrip(req)
	if err != nil {
		return nil, cmp.Or(c, new(connections)).judge(req.Context(), err)
	}
	return resp, nil
}

// connections is what net/http has done to find one request a connection.
type connections struct {
	trace httptrace.ClientTrace
	asked atomic.Bool
	got   atomic.Int32
}

func trace(req *http.Request) *connections {
	c := new(connections)
	c.trace.GetConn = func(string) { c.asked.Store(true) }
	c.trace.GotConn = func(httptrace.GotConnInfo) { c.got.Add(1) }
	*req = *req.WithContext(httptrace.WithClientTrace(req.Context(), &c.trace))
	return c
}

func (c *connections) judge(ctx context.Context, err error) attempt.Error {
	e := attempt.ErrorOf(err)
	switch got := c.got.Load(); {
	case ctx.Err() != nil && errors.Is(err, context.Cause(ctx)): // which may tell of another request
		e.Unsent = got == 0 && c.asked.Load()
	case got == 0: // a mock asks for no connection, so there too the error has to tell
		e.Unsent = e.Unsent || c.asked.Load() || isDialFailure(err) || isMisconfigured(err)
		e.Final = e.Final || isMisconfigured(err) || isProxyRefusal(err)
	case got == 1 && wasNotWritten(err), wasDeclined(err):
		e.Unsent = true
	default: // even a dial error
		e.Final = e.Final || isMisconfigured(err)
	}
	return e
}

// net/http exports none of the errors below. If one of them changes, a write
// fails that could have been retried; none is repeated.

var declined = regexp.MustCompile(
	`cannot retry err \[[^\]]*(graceful shutdown GOAWAY|REFUSED_STREAM)|net/http: cannot rewind body after connection loss`)

// wasDeclined reports whether an HTTP/2 server turned a request away, and
// net/http would have sent it again but for the lack of GetBody.
func wasDeclined(err error) bool { return declined.MatchString(err.Error()) }

// wasNotWritten reports whether a connection closed before the request's first byte.
func wasNotWritten(err error) bool {
	for ; err != nil; err = errors.Unwrap(err) {
		if reflect.TypeOf(err).Name() == "nothingWrittenError" ||
			err.Error() == "http: server closed idle connection" ||
			strings.HasPrefix(err.Error(), "readLoopPeekFailLocked: ") || // it was reset while idle
			err.Error() == "http2: client conn could not be established" {
			return true
		}
	}
	return false
}

func isDialFailure(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return ok && (op.Op == "dial" || op.Op == "proxyconnect") ||
		errors.As(err, new(*net.DNSError)) ||
		err.Error() == "net/http: TLS handshake timeout"
}

// isMisconfigured reports whether err is about a certificate, the lack of TLS
// or a malformed request, and so would only come again.
func isMisconfigured(err error) bool {
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "remote error" {
		return strings.Contains(op.Error(), "certificate") // a TLS alert about ours
	}
	return errors.As(err, new(*tls.CertificateVerificationError)) ||
		errors.As(err, new(x509.UnknownAuthorityError)) ||
		errors.As(err, new(x509.CertificateInvalidError)) ||
		errors.As(err, new(x509.HostnameError)) ||
		errors.As(err, new(tls.RecordHeaderError)) ||
		strings.HasPrefix(err.Error(), "net/http: invalid ")
}

var proxyRefusal = regexp.MustCompile(
	`(?i)(^|: )(forbidden|unauthorized|method not allowed|(url ?)?blocked|access ?denied|(proxy )?auth\w* ?required|username/password authentication failed)`)

// isProxyRefusal reports whether err is a proxy's refusal of a tunnel. Of its
// answer net/http keeps only the reason phrase.
func isProxyRefusal(err error) bool { return proxyRefusal.MatchString(err.Error()) }
