package workfrontauth_test

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// resetFirst returns a server that speaks just enough HTTP/2 to reset the first
// request with code and answer 200 to the rest, which net/http's cannot be made to do.
func resetFirst(code byte, received *atomic.Int32) *httptest.Server {
	const data, headers, reset, settings, endStream, ack, endHeaders, status200 = 0, 1, 3, 4, 1, 1, 4, 0x88
	server := httptest.NewUnstartedServer(nil)
	server.EnableHTTP2 = true
	server.Config.TLSNextProto = map[string]func(*http.Server, *tls.Conn, http.Handler){
		"h2": func(_ *http.Server, conn *tls.Conn, _ http.Handler) {
			skip := func(n int) { _, _ = io.CopyN(io.Discard, conn, int64(n)) }
			write := func(kind, flags, stream byte, payload ...byte) {
				_, _ = conn.Write(append([]byte{0, 0, byte(len(payload)), kind, flags, 0, 0, 0, stream}, payload...))
			}
			skip(24) // the preface
			write(settings, 0, 0)
			for head := make([]byte, 9); ; {
				if _, err := io.ReadFull(conn, head); err != nil {
					return
				}
				skip(int(head[1])<<8 | int(head[2]))
				switch kind, flags, stream := head[3], head[4], head[8]; {
				case kind == settings && flags&ack == 0:
					write(settings, ack, 0)
				case kind != data && kind != headers, flags&endStream == 0:
				case received.Add(1) == 1:
					write(reset, 0, stream, 0, 0, 0, code)
				default:
					write(headers, endStream|endHeaders, stream, status200)
				}
			}
		},
	}
	server.StartTLS()
	return server
}

func TestHTTP2ResetDoesNotRepeatAWrite(t *testing.T) {
	const protocolError, refusedStream = 1, 7
	for _, tt := range []struct {
		name, method, query, body string
		code                      byte
		secondDialFails, resent   bool
	}{
		{name: "a GET that writes", method: "GET", query: "method=POST", code: protocolError},
		{name: "a POST", method: "POST", body: "x", code: protocolError},
		{name: "a failed dial for the resend", method: "POST", code: protocolError, secondDialFails: true},
		{name: "a refused write", method: "POST", body: "x", code: refusedStream, resent: true},
		{name: "a read", method: "GET", code: protocolError, resent: true},
	} {
		t.Run(tt.name, func(t *testing.T) {
			var received, dials atomic.Int32
			server := resetFirst(tt.code, &received)
			defer server.Close()
			defer server.CloseClientConnections()
			base := server.Client().Transport.(*http.Transport)
			base.DialContext = func(ctx context.Context, network, addr string) (net.Conn, error) {
				if dials.Add(1) == 2 && tt.secondDialFails {
					return nil, &net.OpError{Op: "dial", Err: io.ErrClosedPipe}
				}
				return new(net.Dialer).DialContext(ctx, network, addr)
			}
			m := newMock()
			m.cfg.Domain, m.cfg.Retry.MaxWait = server.URL, time.Millisecond
			client := &http.Client{Transport: m.transport().Wrap(base)}

			r := do(client, request(t.Context(), tt.method, server.URL+"?"+tt.query, strings.NewReader(tt.body)))
			if tt.resent {
				r.want(t, 200)
				equal(t, "requests", received.Load(), 2)
				return
			}
			equal(t, "requests", received.Load(), 1)
			wantError(t, r.err, "check whether it happened")
		})
	}
}
