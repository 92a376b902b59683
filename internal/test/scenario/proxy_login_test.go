package scenario_test

import (
	"context"
	"crypto/x509"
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

// behindProxy sets the proxy's variables. It returns a Base that reads HTTPS_PROXY as
// net/http does, and has a mock for its dialer. Whatever NO_PROXY says, it uses any proxy.
func behindProxy(t *testing.T, dial func(ctx context.Context, addr string) error, variables ...string) http.RoundTripper {
	for _, name := range []string{"HTTPS_PROXY", "https_proxy", "NO_PROXY", "no_proxy"} {
		t.Setenv(name, "")
	}
	for i := 0; i < len(variables); i += 2 {
		t.Setenv(variables[i], variables[i+1])
	}
	proxy := (&httpproxy.Config{HTTPSProxy: variables[1]}).ProxyFunc()
	return &http.Transport{
		Proxy:       func(req *http.Request) (*url.URL, error) { return proxy(req.URL) },
		DialContext: func(ctx context.Context, _, addr string) (net.Conn, error) { return nil, dial(ctx, addr) },
	}
}

// eachFailure runs f with the error of a read, a write and an exchange through base.
func eachFailure(t *testing.T, base http.RoundTripper, f func(t *testing.T, err error, log string)) {
	synctest.Test(t, func(t *testing.T) {
		m := JWTGrant.Mock(t)
		client := m.ClientVia(Acme, base)
		m.Cfg.Base = base
		for _, r := range []Result{Get(client, Acme), Post(client, Acme), Get(m.Client(), Acme)} {
			WantError(t, r.Err)
			f(t, r.Err, m.Log.String())
		}
	})
}

func TestMalformedProxyLoginIsNamedAndNotQuoted(t *testing.T) {
	const (
		hidden  = "cannot connect to acme.my.workfront.com through a proxy"
		direct  = "mock dial of acme.my.workfront.com:443"
		proxied = "mock dial of proxy.test:8080"
	)
	refuse := func(_ context.Context, addr string) error {
		return &net.OpError{Op: "dial", Err: errors.New("mock dial of " + addr)}
	}
	for variables, cause := range map[string]string{
		`HTTPS_PROXY http://CORP\alice:hunter@proxy.test:8080`:                                    hidden,
		`HTTPS_PROXY http://alice:4711#hunter@proxy.test:8080`:                                    hidden,
		`HTTPS_PROXY http://alice:4711/hunter@proxy.test:8080 NO_PROXY a no_proxy .workfront.com`: hidden,
		`HTTPS_PROXY http://alice:4711/hunter@proxy.test:8080 no_proxy a NO_PROXY .workfront.com`: hidden,
		`https_proxy socks5://alice:4711?hunter@proxy.test:8080`:                                  hidden,
		`https_proxy alice:hunter%@proxy.test:8080`:                                               hidden,
		`HTTPS_PROXY http://alice:hunter%@proxy.test:8080`:                                        direct,
		`HTTPS_PROXY http://CORP%5Calice:hun@ter@proxy.test:8080`:                                 proxied,
		`HTTPS_PROXY http://proxy.test:8080`:                                                      proxied,
	} {
		base := behindProxy(t, refuse, strings.Fields(variables)...)
		flattening := RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			_, err := base.RoundTrip(req)
			return nil, errors.New(err.Error())
		})
		for i, base := range []http.RoundTripper{base, flattening} {
			eachFailure(t, base, func(t *testing.T, err error, log string) {
				Contains(t, err.Error(), cause)
				advice := strings.ToLower(variables[:11]) + " is malformed; percent-encode" // Windows knows one spelling.
				Equal(t, "advice with "+variables, strings.Count(strings.ToLower(err.Error()), advice) == 1, cause != proxied)
				if i == 0 || !strings.HasPrefix(err.Error(), "Get") { // A read goes by its error's type.
					Equal(t, "ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), true)
				}
				Omits(t, err.Error()+log, "alice", "4711", "hunter")
			})
		}
	}
}

func TestProxyLoginIsHiddenFromACallThatGetsNoToken(t *testing.T) {
	base := behindProxy(t, func(_ context.Context, addr string) error { return errors.New(addr) }, "HTTPS_PROXY", "http://alice:4711#hunter@proxy.test:8080")
	for _, url := range []string{"https://files.example.com", Acme + "?apiKey=own"} {
		err := Get(ServerGrant.Mock(t).ClientVia(Acme, base), url).Err
		WantError(t, err, "through a proxy", "HTTPS_PROXY is malformed")
		Omits(t, err.Error(), "alice", "4711")
	}
}

func TestMalformedProxyLoginHidesNoOtherCause(t *testing.T) {
	behindProxy(t, nil, "HTTPS_PROXY", "http://alice:4711#hunter@proxy.test:8080")
	for _, cause := range []error{
		x509.CertificateInvalidError{Reason: x509.Expired}, x509.UnknownAuthorityError{}, &net.DNSError{Err: "no such host"}, errors.New("Forbidden"),
	} {
		base := &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) { return nil, cause }}
		eachFailure(t, base, func(t *testing.T, err error, _ string) {
			_, after, _ := strings.Cut(err.Error(), cause.Error())
			Contains(t, after, "may be because the login in HTTPS_PROXY is malformed")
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
