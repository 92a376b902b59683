package delivery_test

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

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
