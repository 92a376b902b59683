package testmock

import (
	"net/http"
	"strings"
	"testing"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// A Grant is one of the two kinds of credential.
type Grant string

// The two kinds.
const (
	JWTGrant    Grant = "JWT"
	ServerGrant Grant = "ServerToServer"
)

// Mock returns a mock with a Config for g. The JWTs are not really signed.
func (g Grant) Mock(t testing.TB) *Mock {
	m := NewMock(t)
	m.Cfg.Key = Unsigned{m.Cfg.Key}
	if g == ServerGrant {
		m.Cfg.CustomerID, m.Cfg.UserID, m.Cfg.Key = "", "", nil
		m.Cfg.OrgID, m.Cfg.Scopes = "org@AdobeOrg", []string{"openid", "AdobeID"}
	}
	return m
}

// Config returns the tenant's Config for g.
func (g Grant) Config(tenant *workfronttest.Tenant) workfrontauth.Config {
	if g == ServerGrant {
		return tenant.ServerToServerConfig()
	}
	return tenant.Config()
}

// EachGrant runs f as a subtest for each grant, on a fake clock.
func EachGrant(t *testing.T, name string, f func(*testing.T, Grant)) {
	t.Helper()
	for _, g := range []Grant{JWTGrant, ServerGrant} {
		testkit.InBubble(t, strings.TrimSpace(name+" "+string(g)), func(t *testing.T) { f(t, g) })
	}
}

// IsExchange reports whether req asks for a token, by either grant.
func IsExchange(req *http.Request) bool {
	return req.URL.Path == testkit.ExchangePath || req.URL.Path == "/ims/token/v3"
}
