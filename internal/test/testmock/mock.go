// Package testmock has a mocked tenant, for tests of the whole library under
// either kind of credential.
package testmock

import (
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/test/testkey"
	"github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

// A Mock is the tenant acme on httpmock. It issues session-1, session-2 and so
// on, and by default answers 200 to all else. Set its fields while it is idle.
type Mock struct {
	Cfg      workfrontauth.Config
	Exchange httpmock.Responder
	API      httpmock.Responder
	Log      testkit.SyncBuffer

	Exchanges, Calls atomic.Int32 // attempts of each

	t testing.TB
}

// NewMock returns a mock with a Config for a JWT application.
func NewMock(t testing.TB) *Mock {
	m := &Mock{t: t, API: testkit.Status(http.StatusOK)}
	m.Exchange = m.Issue(`"expires_in":3600`)
	base := httpmock.NewMockTransport()
	base.RegisterResponder(http.MethodPost, "=~("+testkit.ExchangePath+"|^"+testkit.AdobeTokenURL+")$", func(req *http.Request) (*http.Response, error) {
		m.Exchanges.Add(1)
		return m.Exchange(req)
	})
	call := func(req *http.Request) (*http.Response, error) {
		if req.Body != nil {
			defer req.Body.Close() // httpmock does not close it.
		}
		m.Calls.Add(1)
		return m.API(req)
	}
	base.RegisterNoResponder(call)
	for _, method := range []string{http.MethodGet, http.MethodPost} { // httpmock is slow to find that it has no responder
		base.RegisterResponder(method, "=~^", call)
	}
	m.Cfg = workfrontauth.Config{
		Domain: "acme", ClientID: "client", ClientSecret: testkit.Secret, CustomerID: "customer", UserID: "user",
		Key: testkey.First(), Base: base, Logger: slog.New(slog.NewTextHandler(&m.Log, nil)),
	}
	return m
}

// Issue answers an exchange with a new session and the given JSON fields.
func (m *Mock) Issue(fields string) httpmock.Responder {
	return func(*http.Request) (*http.Response, error) {
		return httpmock.NewStringResponse(http.StatusOK, fmt.Sprintf(`{"access_token":"session-%d",%s}`, m.Exchanges.Load(), fields)), nil
	}
}

// Client returns a new client for m.
func (m *Mock) Client() *http.Client { return testkit.Must(workfrontauth.NewClient(m.Cfg))(m.t) }

// Transport returns a new Transport for m.
func (m *Mock) Transport() *workfrontauth.Transport {
	return testkit.Must(workfrontauth.NewTransport(m.Cfg))(m.t)
}

// Source returns a new TokenSource for m.
func (m *Mock) Source() *workfrontauth.TokenSource {
	return testkit.Must(workfrontauth.NewTokenSource(m.Cfg))(m.t)
}

// ClientVia returns a client for the tenant at url. Its calls go through base
// and its exchanges to m, and its retries are quick.
func (m *Mock) ClientVia(url string, base http.RoundTripper) *http.Client {
	m.Cfg.Domain, m.Cfg.Retry.MaxWait = url, time.Millisecond
	return &http.Client{Transport: m.Transport().Wrap(base)}
}

// Revocable makes m answer 401 to revoked sessions and to any URL with "bad" in it.
// The path /broken answers 502 to a live session.
func Revocable(m *Mock) (revoke func()) {
	var revoked atomic.Int32 // the newest session that is dead
	m.API = func(req *http.Request) (*http.Response, error) {
		var n int32
		testkit.Must(fmt.Sscanf(testkit.TokenOf(req), "session-%d", &n))(m.t)
		if n <= revoked.Load() || strings.Contains(req.URL.String(), "bad") {
			return testkit.Status(401)(req)
		}
		if req.URL.Path == "/broken" {
			return testkit.Status(502)(req)
		}
		return testkit.Status(200)(req)
	}
	return func() { revoked.Store(m.Exchanges.Load()) }
}
