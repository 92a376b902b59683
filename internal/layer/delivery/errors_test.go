package delivery_test

import (
	"bufio"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/layer/delivery"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

// An endingConn gives err in place of the end of its input.
type endingConn struct {
	net.Conn
	err error
}

func (c endingConn) RemoteAddr() net.Addr { return new(net.TCPAddr) }

func (c endingConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if err != nil {
		err = c.err
	}
	return n, err
}

// The connection takes the whole write, and then fails with an error that alone would
// mean "unsent". Only the words that the real net/http puts before it tell otherwise.
func TestNetHTTPStillSaysThatAConnectionBrokeAfterAWrite(t *testing.T) {
	unsent := errors.New("http: server closed idle connection")
	base := &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
		client, server := net.Pipe()
		go func() {
			defer server.Close()
			if req, err := http.ReadRequest(bufio.NewReader(server)); err == nil {
				_, _ = io.Copy(io.Discard, req.Body)
				_, _ = io.WriteString(server, "HTTP/1.1 200 OK\r\n")
			}
		}()
		return endingConn{client, unsent}, nil
	}}
	_, err := delivery.Watch{Next: base}.RoundTrip(Request(t.Context(), t, http.MethodPost, "http://acme.test", strings.NewReader("x")))
	Equal(t, "wraps the connection's error", errors.Is(attempt.ErrorOf(err).Err, unsent), true)
	Equal(t, "unsent after "+err.Error(), attempt.ErrorOf(err).Unsent, false)
}

func TestWhatEachErrorOfNetHTTPMeans(t *testing.T) {
	alert := func(text string) error { return &net.OpError{Op: "remote error", Err: errors.New(text)} }
	for _, tt := range []struct {
		events, want string
		errs         []error
	}{
		{"", "unsent", []error{
			&net.OpError{Op: "dial", Err: io.EOF},
			&net.OpError{Op: "dial", Err: errors.New("lookup certificates.test: no such host")},
			&net.OpError{Op: "proxyconnect", Err: io.EOF},
			new(net.DNSError),
			errors.New("net/http: TLS handshake timeout"),
		}},
		{"", "unsent final", []error{
			fault.Reword(&tls.CertificateVerificationError{Err: io.EOF}, "reworded by Base"),
			x509.UnknownAuthorityError{},
			x509.CertificateInvalidError{Reason: x509.Expired},
			x509.HostnameError{Certificate: new(x509.Certificate)},
			tls.RecordHeaderError{Msg: "first record does not look like a TLS handshake"},
			errors.New("tls: failed to parse certificate from server: x509: negative serial number"),
			alert("tls: bad certificate"),
			alert("tls: certificate required"),
			errors.New(`net/http: invalid header field name "a b"`),
		}},
		{"", "", []error{&net.OpError{Op: "read", Err: io.EOF}, alert("tls: internal error")}},
		{"ask get", "unsent", []error{
			errors.New("readLoopPeekFailLocked: EOF"),
			errors.New("http2: client conn could not be established"),
			errors.New("net/http: cannot rewind body after connection loss"),
			fmt.Errorf("wrapped by Base: %w", errors.New("http: server closed idle connection")),
		}},
	} {
		for _, err := range tt.errs {
			Equal(t, err.Error(), verdict(failed(t, Acme, tt.events, err)), tt.want)
		}
	}
}
