package workfrontauth_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func TestStackedTenantsKeepTheirTokensApart(t *testing.T) {
	inner, outer := NewMock(t), NewMock(t)
	inner.Cfg.Domain = "globex"
	inner.API = EchoSession
	outer.Cfg.Base = inner.Transport()
	client := outer.Client()
	for range 2 {
		Equal(t, "acme's", Get(client, Acme).Body, "session-1")
		Equal(t, "globex's", Get(client, "https://globex.my.workfront.com").Body, "session-2")
	}
	Omits(t, inner.Log.String()+outer.Log.String(), "another Workfront host")
}

func TestStackWarnsOnlyOfAHostThatNoneOfItServes(t *testing.T) {
	inner, middle, outer := NewMock(t), NewMock(t), NewMock(t)
	inner.Cfg.Domain, middle.Cfg.Domain = "globex", "initech"
	middle.Cfg.Base = inner.Transport()
	outer.Cfg.Base = middle.Transport()
	client := outer.Client()
	for tenant, warns := range map[string]bool{"globex": false, "initech": false, "hooli": true} {
		Get(client, "https://"+tenant+".my.workfront.com").Want(t, 200)
		Equal(t, "warns of "+tenant, strings.Contains(outer.Log.String(), "host="+tenant), warns)
	}
}

func TestBaseMayLeaveTheBodyNil(t *testing.T) {
	transport := NewMock(t).Transport().Wrap(RoundTripFunc(func(*http.Request) (*http.Response, error) {
		return &http.Response{StatusCode: http.StatusOK}, nil
	}))
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		Equal(t, "body", Send(&http.Client{Transport: transport}, method, Acme).Want(t, 200).Body, "")
	}
}

type idleCloser struct {
	http.RoundTripper
	closed int
}

func (c *idleCloser) CloseIdleConnections() { c.closed++ }

func TestOnlyTheCallerClosesIdleConnections(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.API = httpmock.NewErrorResponder(io.EOF)
		base := &idleCloser{RoundTripper: m.Cfg.Base}
		m.Cfg.Base = base
		client := m.Client()
		Equal(t, "error", fmt.Sprint(Get(client, Acme).Err), `Get "`+Acme+`": EOF`)
		Equal(t, "closings after a failure", base.closed, 0)
		client.CloseIdleConnections()
		Equal(t, "closings", base.closed, 1)
	})
}

func TestHTTPMockActivatedBeforeOrAfter(t *testing.T) {
	m := NewMock(t)
	route := m.Cfg.Base
	m.Cfg.Base = nil
	early := m.Client()
	httpmock.Activate(t)
	httpmock.RegisterNoResponder(route.RoundTrip)
	Get(early, Acme).Want(t, 200)
	Get(m.Client(), Acme).Want(t, 200)
	Equal(t, "exchanges", m.Exchanges.Load(), 2)
}

func TestAsDefaultTransportWithNoBase(t *testing.T) {
	m := NewMock(t)
	route := m.Cfg.Base
	m.Cfg.Base = nil
	defer func(saved http.RoundTripper) { http.DefaultTransport = saved }(http.DefaultTransport)
	http.DefaultTransport = m.Transport()
	WantError(t, Get(http.DefaultClient, Acme).Err, "set Config.Base")

	http.DefaultTransport = m.Transport().Wrap(route)
	Get(http.DefaultClient, Acme).Want(t, 200)
}

func TestMissingResponderNamesTheURLToMock(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Cfg.Base = httpmock.NewMockTransport()
		WantError(t, Get(m.Client(), Acme).Err, "no responder found", map[Grant]string{JWTGrant: "POST " + Acme + ExchangePath, ServerGrant: "POST " + AdobeTokenURL}[g])
	})
}

func TestActivateNonDefaultBeforeTheLibraryIsInstalled(t *testing.T) {
	tenant := workfronttest.NewTenant(Answer("ok"))
	client := &http.Client{Transport: &http.Transport{}}
	httpmock.ActivateNonDefault(client)
	defer httpmock.DeactivateAndReset()
	httpmock.RegisterNoResponder(tenant.RoundTrip)

	cfg := tenant.ServerToServerConfig()
	cfg.Base = client.Transport
	client.Transport = Must(workfrontauth.NewTransport(cfg))(t)
	Get(client, cfg.BaseURL()).Want(t, 200)
}

func TestHTTPMockByHandForCodeThatReadsTheEnvironment(t *testing.T) {
	Setenv(t, "DOMAIN", "acme", "ADOBE_CREDENTIALS", Download)
	httpmock.Activate(t)
	httpmock.RegisterResponder("POST", "https://ims-na1.adobelogin.com/ims/token/v3",
		httpmock.NewStringResponder(200, `{"access_token":"test-token"}`))
	httpmock.RegisterResponder("GET", Core, EchoSession)

	client := Must(workfrontauth.NewClient(Must(workfrontauth.ConfigFromEnv())(t)))(t)
	Equal(t, "token", Get(client, Core).Want(t, 200).Body, "test-token")
	Equal(t, "requests", httpmock.GetTotalCallCount(), 2)
}
