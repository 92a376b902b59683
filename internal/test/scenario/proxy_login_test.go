package scenario_test

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/net/http/httpproxy"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

// behindProxy returns a Base that reads the proxy's variables as net/http does, and
// has a mock for its dialer.
func behindProxy(t *testing.T, dial func(ctx context.Context, addr string) error, variables ...string) http.RoundTripper {
	for _, name := range []string{"HTTPS_PROXY", "https_proxy", "NO_PROXY", "no_proxy"} {
		t.Setenv(name, "")
	}
	for i := 0; i < len(variables); i += 2 {
		t.Setenv(variables[i], variables[i+1])
	}
	proxy := httpproxy.FromEnvironment().ProxyFunc()
	return &http.Transport{
		Proxy:       func(req *http.Request) (*url.URL, error) { return proxy(req.URL) },
		DialContext: func(ctx context.Context, _, addr string) (net.Conn, error) { return nil, dial(ctx, addr) },
	}
}

func TestMalformedProxyLoginIsNamedAndNotQuoted(t *testing.T) {
	refuse := func(_ context.Context, addr string) error {
		return &net.OpError{Op: "dial", Err: errors.New("mock dial of " + addr)}
	}
	for variables, blamed := range map[string]bool{
		`HTTPS_PROXY http://CORP\alice:hunter@proxy.test:8080`:                     true,
		`HTTPS_PROXY http://alice:4711#hunter@proxy.test:8080`:                     true,
		`HTTPS_PROXY http://alice:4711/hunter@proxy.test:8080`:                     true,
		`https_proxy alice:hunter%@proxy.test:8080`:                                true,
		`HTTPS_PROXY http://CORP%5Calice:hun@ter@proxy.test:8080`:                  false,
		`HTTPS_PROXY http://proxy.test:8080`:                                       false,
		`HTTPS_PROXY http://alice:hunter%@proxy.test:8080 NO_PROXY .workfront.com`: false,
	} {
		base := behindProxy(t, refuse, strings.Fields(variables)...)
		synctest.Test(t, func(t *testing.T) {
			m := JWTGrant.Mock(t)
			client := m.ClientVia(Acme, base)
			Get(m.Client(), Acme).Want(t, 200) // Nothing is refused beforehand.
			m.Cfg.Base = base
			for _, r := range []Result{Get(client, Acme), Post(client, Acme), Get(m.Client(), Acme)} {
				WantError(t, r.Err, map[bool]string{true: variables[:11] + " is malformed; percent-encode", false: "mock dial"}[blamed])
				Equal(t, "has the dial's text", strings.Contains(r.Err.Error(), "mock dial"), !blamed)
				Equal(t, "ErrNotApplied", errors.Is(r.Err, workfrontauth.ErrNotApplied), true)
				Omits(t, r.Err.Error()+m.Log.String(), "alice", "4711", "hunter")
			}
		})
	}
}

// net/http ignores this variable, and a firewall drops the direct connection.
func TestMalformedProxyLoginIsNamedAfterATimeout(t *testing.T) {
	base := behindProxy(t, func(context.Context, string) error { time.Sleep(time.Minute); return os.ErrDeadlineExceeded }, "HTTPS_PROXY", "http://alice:50%@proxy.test")
	synctest.Test(t, func(t *testing.T) {
		defer time.Sleep(time.Hour) // The dials outlive their requests.
		m := JWTGrant.Mock(t)
		m.Cfg.Base = base
		_, err := m.Source().Token()
		WantError(t, err, "HTTPS_PROXY is malformed")
		Equal(t, "is a timeout", os.IsTimeout(err), true)
	})
}
