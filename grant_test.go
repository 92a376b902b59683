package workfrontauth_test

import (
	"context"
	"crypto"
	"crypto/rsa"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/testkey"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

var retirement = time.Date(2027, time.February, 1, 0, 0, 0, 0, time.UTC)

func echoHeaders(req *http.Request) (*http.Response, error) {
	return httpmock.NewStringResponse(http.StatusOK, fmt.Sprint(req.Header)), nil
}

func TestServerToServerFormAndHeaders(t *testing.T) {
	m := serverGrant.mock()
	m.cfg.Scopes, m.cfg.OrgID = []string{" openid, AdobeID", "profile\n"}, " org@AdobeOrg\n"
	m.cfg.Key = (*rsa.PrivateKey)(nil) // the JWT's fields are ignored, even from the hook
	m.cfg.Credentials = func(context.Context, workfrontauth.Config) (string, crypto.Signer, error) { return "", m.cfg.Key, nil }
	issue := m.issue(`"token_type":"access"`)
	m.exchange = func(req *http.Request) (*http.Response, error) {
		equal(t, "URL", req.URL.String(), adobeToken)
		equal(t, "grant", req.PostFormValue("grant_type"), "client_credentials")
		equal(t, "form", req.PostForm.Encode(),
			"client_id=client&client_secret="+url.QueryEscape(secret)+"&grant_type=client_credentials&scope=openid%2CAdobeID%2Cprofile")
		return issue(req)
	}
	m.api = echoHeaders
	transport := m.transport()
	m.cfg.Scopes[0] = "changed later"

	req := request(t.Context(), http.MethodGet, acme, nil)
	req.Header = http.Header{"x-api-key": {"wrapper"}, "X-Api-Key": {"wrapper"}, "X-GW-IMS-ORG-ID": {""}, "sessionID": {""}}
	equal(t, "headers", do(&http.Client{Transport: transport}, req).body,
		"map[Authorization:[Bearer session-1] X-Api-Key:[client] X-Gw-Ims-Org-Id:[org@AdobeOrg]]")
	equal(t, "type", must(transport.TokenSource().Token()).Type(), "Bearer")
	omits(t, m.log.String(), "WARN")
}

func TestNoneOfTheThreeHeadersGoesElsewhere(t *testing.T) {
	for _, to := range []string{"https://example.com/", "https://ims-na1.adobelogin.com/ims/profile", adobeToken, acme + "?apiKey=own"} {
		m := serverGrant.mock()
		m.api = inTurn(status(302, "Location", to), echoHeaders)
		client := m.client()
		omits(t, get(client, acme).want(t, 200).body+get(client, to).want(t, 200).body, "session-1", "client", "AdobeOrg")
	}
}

func TestServerToServerLifetime(t *testing.T) {
	for expiresIn, want := range map[string]time.Duration{"86399": 86399 * time.Second, "7200": 2 * time.Hour, "86399000": 24 * time.Hour} {
		inBubble(t, expiresIn, func(t *testing.T) {
			m := serverGrant.mock()
			m.exchange = m.issue(`"expires_in":` + expiresIn)
			equal(t, "lifetime", time.Until(must(m.source().Token()).Expiry), want)
		})
	}
	inBubble(t, "a week of calls", func(t *testing.T) {
		tenant := workfronttest.NewTenant(answer("ok"))
		cfg := tenant.ServerToServerConfig()
		client := must(workfrontauth.NewClient(cfg))
		for range 7 * 24 * 12 {
			get(client, cfg.BaseURL()+"/maestro/api/v1/workspaces").want(t, 200)
			time.Sleep(5 * time.Minute)
		}
		equal(t, "tokens", tenant.Exchanges(), 10)
	})
}

func TestServerToServerRefusal(t *testing.T) {
	for _, tt := range []struct {
		status       int
		body, advice string
	}{
		{400, `{"error":"invalid_client","error_description":"` + url.QueryEscape(secret) + `"}`, "the client ID and secret against"},
		{400, `{"error":"invalid_scope"}`, `the scopes "openid,AdobeID,[redacted]"`},
		{307, "", "the token URL"},
		{200, "{}", "no access_token"},
	} {
		inBubble(t, tt.advice, func(t *testing.T) {
			time.Sleep(time.Until(retirement))
			m := serverGrant.mock()
			m.cfg.Scopes = append(m.cfg.Scopes, "an0ther-s3cr3t")
			m.exchange = httpmock.NewStringResponder(tt.status, tt.body).HeaderSet(http.Header{
				"X-Debug-Id": {"debug-1"}, "Location": {acme}, "Date": {time.Now().Add(time.Hour).Format(http.TimeFormat)},
			})
			err := get(m.client(), acme).err
			wantError(t, err, tt.advice, "X-Debug-Id: debug-1")
			equal(t, "an ExchangeError", errors.As(err, new(*workfrontauth.ExchangeError)), true)
			omits(t, err.Error()+m.log.String(), "s3cr3t", "customer", "JWT")
			equal(t, "requests", m.exchanges.Load()+m.calls.Load(), 1)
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
		cfg := serverGrant.mock().cfg
		spoil(&cfg)
		_, err := workfrontauth.NewClient(cfg)
		wantError(t, err, want)
		omits(t, fmt.Sprint(err, cfg), "pasted", "s3cr3t", "missing CustomerID")
	}
}

func TestPlanningSearchIsARead(t *testing.T) {
	for path, want := range map[string]int{"/maestro/api/v1/records/search": 200, "/maestro/api/v1/records?method=GET": 502} {
		inBubble(t, path, func(t *testing.T) {
			m := serverGrant.mock()
			m.api = inTurn(status(502), status(200))
			post(m.client(), acme+path).want(t, want)
		})
	}
}

func TestRetirementIsNamedFromItsDateOn(t *testing.T) {
	for _, code := range []int{200, 401, 404, 503} {
		inBubble(t, fmt.Sprint(code), func(t *testing.T) {
			m := jwtGrant.mock()
			issue := m.exchange
			m.exchange = status(code)
			client := m.client()
			time.Sleep(time.Until(retirement) - time.Minute)
			omits(t, get(client, acme).err.Error(), "2027")
			time.Sleep(time.Minute)
			wantError(t, get(client, acme).err, "likely cause", "1 February 2027", "WORKFRONT_ADOBE_CREDENTIALS_FILE")

			m.exchange = issue
			time.Sleep(time.Minute)
			get(client, acme).want(t, 200) // the tenant decides
			equal(t, "warnings", strings.Count(m.log.String(), "cut-off for JWT applications is 1 February 2027"), 1)
		})
	}
}

func TestMoveToServerToServer(t *testing.T) {
	// program is what a user wrote for the JWT flow. It starts, and returns its one call.
	program := func() func() result {
		cfg := must(workfrontauth.ConfigFromEnv())
		client := must(workfrontauth.NewClient(cfg))
		return func() result { return get(client, cfg.BaseURL()+"/attask/api/v22.0/user/"+cfg.UserID) }
	}
	tenant := workfronttest.NewTenant(nil)
	httpmock.Activate(t)
	httpmock.RegisterNoResponder(tenant.RoundTrip)
	app, keyFile := tenant.Config(), tempFile(t, testkey.PEM(tenant.Config().Key))
	setenv(t, "DOMAIN", app.Domain, "CLIENT_ID", app.ClientID, "CLIENT_SECRET", app.ClientSecret,
		"CUSTOMER_ID", app.CustomerID, "USER_ID", app.UserID, "PRIVATE_KEY_FILE", keyFile)
	download := tempFile(t, string(tenant.ServerToServerJSON()))

	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(retirement) - time.Minute)
		running := program()
		running().want(t, 200)

		time.Sleep(2 * time.Minute)
		tenant.RetireJWT()
		wantError(t, running().err, "retired JWT applications on 1 February 2027")
		wantError(t, program()().err, "retired JWT applications on 1 February 2027")

		t.Setenv("WORKFRONT_ADOBE_CREDENTIALS_FILE", download)
		t.Setenv("WORKFRONT_ADOBE_TOKEN_URL", tenant.ServerToServerConfig().TokenURL)
		contains(t, program()().want(t, 200).body, app.UserID)

		t.Setenv("WORKFRONT_ADOBE_CREDENTIALS_FILE", "") // the way back
		wantError(t, program()().err, "retired JWT applications")

		t.Setenv("WORKFRONT_ADOBE_CREDENTIALS_FILE", download)
		equal(t, "removing the key", os.Remove(keyFile), nil)
		program()().want(t, 200)
	})
}
