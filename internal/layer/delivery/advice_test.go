package delivery_test

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func TestProxyIsBlamedOnlyAsFarAsIsKnown(t *testing.T) {
	t.Setenv("HTTPS_PROXY", "")
	t.Setenv("https_proxy", "")
	const never, maybe, surely = "", "if a proxy", "the proxy"
	for _, tt := range []struct{ events, text, want string }{
		{"ask-proxy", "Forbidden", surely + " refused"},
		{"ask-proxy", "Bad Gateway", surely + " did not connect"},
		{"ask-proxy", "", surely + " did not connect"},
		{"ask-proxy", "EOF", never},
		{"ask", "username/password authentication failed", maybe},
		{"ask", "Bad Gateway", never},
		{"ask", "", never},
		{"", "Forbidden", maybe},
		{"", "breaker: blocked while open", never},
		{"", "Bad Gateway", never},
		{"untraced", "Bad Gateway", maybe},
		{"untraced", "socks connect tcp: EOF", maybe},
		{"untraced", "unknown status code", surely + " did not connect"},
		{"untraced", "EOF", never},
	} {
		got := failed(t, Acme, tt.events, errors.New(tt.text)).Error()
		if !strings.Contains(got, tt.want) || tt.want == never && got != tt.text {
			t.Errorf("%q after %q becomes %q; want it to say %q", tt.text, tt.events, got, tt.want)
		}
	}
}

func TestOnlyALostConnectionIsBlamedOnALongURL(t *testing.T) {
	for _, tt := range []struct {
		events string
		err    error
		blamed bool
	}{
		{"ask get", io.EOF, true},
		{"ask", new(net.DNSError), false},
		{"", errors.New("Forbidden"), false},
		{"ask get", os.ErrDeadlineExceeded, false},
		{"ask get cancel", context.Canceled, false},
	} {
		e := failed(t, Acme+"/"+strings.Repeat("x", 9000), tt.events, tt.err)
		Equal(t, tt.err.Error()+" is blamed on the URL", e.Final && strings.Contains(e.Error(), "too long"), tt.blamed)
	}
}

func TestMalformedLoginIsNamedOnlyAfterAFailureToConnect(t *testing.T) {
	t.Setenv("HTTPS_PROXY", "http://alice:4711#hunter@proxy.test")
	for _, tt := range []struct {
		events string
		err    error
		named  bool
	}{
		{"ask", errors.New("proxyconnect tcp: dial alice:4711"), true},
		{"ask", errors.New("socks connect tcp alice:4711: EOF"), true},
		{"ask cancel", context.DeadlineExceeded, true},
		{"ask cancel", context.Canceled, false},
		{"ask get cancel", context.DeadlineExceeded, false},
		{"ask get", io.EOF, false},
	} {
		text := failed(t, Acme, tt.events, tt.err).Error()
		Equal(t, text+" names the variable", strings.Contains(text, "HTTPS_PROXY"), tt.named)
		Omits(t, text, "alice", "4711")
	}
}
