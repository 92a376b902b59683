package workfrontauth_test

import (
	"context"
	"crypto"
	"crypto/rsa"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func TestServerToServerFormAndHeaders(t *testing.T) {
	m := ServerGrant.Mock(t)
	m.Cfg.Scopes, m.Cfg.OrgID = []string{" openid, AdobeID", "profile\n"}, " org@AdobeOrg\n"
	m.Cfg.Key = (*rsa.PrivateKey)(nil) // the JWT's fields are ignored, even from the hook
	m.Cfg.Credentials = func(context.Context, workfrontauth.Config) (string, crypto.Signer, error) { return "", m.Cfg.Key, nil }
	issue := m.Issue(`"token_type":"access"`)
	m.Exchange = func(req *http.Request) (*http.Response, error) {
		Equal(t, "URL", req.URL.String(), AdobeTokenURL)
		Equal(t, "grant", req.PostFormValue("grant_type"), "client_credentials")
		Equal(t, "form", req.PostForm.Encode(),
			"client_id=client&client_secret="+url.QueryEscape(Secret)+"&grant_type=client_credentials&scope=openid%2CAdobeID%2Cprofile")
		return issue(req)
	}
	m.API = EchoHeaders
	transport := m.Transport()
	m.Cfg.Scopes[0] = "changed later"

	req := Request(t.Context(), t, http.MethodGet, Acme, nil)
	req.Header = http.Header{"x-api-key": {"wrapper"}, "X-Api-Key": {"wrapper"}, "X-GW-IMS-ORG-ID": {""}, "sessionID": {""}}
	Equal(t, "headers", Do(&http.Client{Transport: transport}, req).Body,
		"map[Authorization:[Bearer session-1] X-Api-Key:[client] X-Gw-Ims-Org-Id:[org@AdobeOrg]]")
	Equal(t, "type", Must(transport.TokenSource().Token())(t).Type(), "Bearer")
	Omits(t, m.Log.String(), "WARN")
}

func TestNoneOfTheThreeHeadersGoesElsewhere(t *testing.T) {
	for _, to := range []string{"https://example.com/", "https://ims-na1.adobelogin.com/ims/profile", AdobeTokenURL, Acme + "?apiKey=own"} {
		m := ServerGrant.Mock(t)
		m.API = InTurn(Status(302, "Location", to), EchoHeaders)
		client := m.Client()
		redirected := Get(client, Acme)
		if strings.Contains(to, "adobelogin") { // That redirect is not followed.
			WantError(t, redirected.Err, "sign-in page")
			Equal(t, "requests", m.Calls.Load(), 1)
		} else {
			redirected.Want(t, 200)
		}
		Omits(t, redirected.Body+Get(client, to).Want(t, 200).Body, "session-1", "client", "AdobeOrg")
	}
}

func TestServerToServerLifetime(t *testing.T) {
	for expiresIn, want := range map[string]time.Duration{"86399": 86399 * time.Second, "7200": 2 * time.Hour, "86399000": 24 * time.Hour} {
		InBubble(t, expiresIn, func(t *testing.T) {
			m := ServerGrant.Mock(t)
			m.Exchange = m.Issue(`"expires_in":` + expiresIn)
			Equal(t, "lifetime", time.Until(Must(m.Source().Token())(t).Expiry), want)
		})
	}
	InBubble(t, "a week of calls", func(t *testing.T) {
		tenant := workfronttest.NewTenant(Answer("ok"))
		cfg := tenant.ServerToServerConfig()
		client := Must(workfrontauth.NewClient(cfg))(t)
		for range 7 * 24 * 12 {
			Get(client, cfg.BaseURL()+"/maestro/api/v1/workspaces").Want(t, 200)
			time.Sleep(5 * time.Minute)
		}
		Equal(t, "one or two tokens a day", tenant.Exchanges() >= 7 && tenant.Exchanges() <= 14, true)
	})
}

func TestServerToServerRefusal(t *testing.T) {
	for _, tt := range []struct {
		status       int
		body, advice string
	}{
		{400, `{"error":"invalid_client","error_description":"` + url.QueryEscape(Secret) + `"}`, "the client ID and secret against"},
		{400, `{"error":"invalid_scope"}`, `the scopes "openid,AdobeID,[redacted]"`},
		{307, "", "the token URL"},
		{200, "{}", "no access_token"},
	} {
		InBubble(t, tt.advice, func(t *testing.T) {
			time.Sleep(time.Until(retirement))
			m := ServerGrant.Mock(t)
			m.Cfg.Scopes = append(m.Cfg.Scopes, "an0ther-s3cr3t")
			m.Exchange = httpmock.NewStringResponder(tt.status, tt.body).HeaderSet(http.Header{
				"X-Debug-Id": {"debug-1"}, "Location": {Acme}, "Date": {time.Now().Add(time.Hour).Format(http.TimeFormat)},
			})
			err := Get(m.Client(), Acme).Err
			WantError(t, err, tt.advice, "X-Debug-Id: debug-1")
			Equal(t, "an ExchangeError", errors.As(err, new(*workfrontauth.ExchangeError)), true)
			Omits(t, err.Error()+m.Log.String(), "s3cr3t", "customer", "JWT")
			Equal(t, "requests", m.Exchanges.Load()+m.Calls.Load(), 1)
		})
	}
}

func TestInvalidServerToServerConfig(t *testing.T) {
	for want, spoil := range map[string]func(*workfrontauth.Config){
		"missing Scopes":              func(c *workfrontauth.Config) { c.Scopes = []string{" "} },
		"Scopes: holds a JSON object": func(c *workfrontauth.Config) { c.Scopes = []string{`{"CLIENT_SECRETS":["pasted"]}`} },
		"TokenURL: plain http":        func(c *workfrontauth.Config) { c.TokenURL = "http://ims.example.com/?pasted" },
		"TokenURL: not an https URL":  func(c *workfrontauth.Config) { c.TokenURL = "ims.example.com/pasted" },
		"TokenURL: holds a user name": func(c *workfrontauth.Config) { c.TokenURL = "https://a:pasted@ims.example.com" },
	} {
		cfg := ServerGrant.Mock(t).Cfg
		spoil(&cfg)
		_, err := workfrontauth.NewClient(cfg)
		WantError(t, err, want)
		Omits(t, fmt.Sprint(err, cfg), "pasted", "s3cr3t", "missing CustomerID")
	}
}
