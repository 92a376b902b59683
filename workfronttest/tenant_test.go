package workfronttest_test

import (
	"context"
	"crypto/rsa"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/test/testkey"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// call makes a bare call with the given session. A dropped one has status 0.
func call(t *testing.T, tenant *workfronttest.Tenant, session string, want int) {
	t.Helper()
	cfg := tenant.Config()
	req := Must(http.NewRequestWithContext(t.Context(), http.MethodPost, cfg.BaseURL(), nil))(t)
	req.Header["sessionID"] = []string{session}
	req.Header.Set("Authorization", "Bearer "+session)
	got := 0
	if resp, err := cfg.Base.RoundTrip(req); err == nil {
		got = resp.StatusCode
		resp.Body.Close()
	}
	if got != want {
		t.Errorf("status %d, want %d", got, want)
	}
}

func login(t *testing.T, tenant *workfronttest.Tenant) string {
	return Must(Must(workfrontauth.NewTokenSource(tenant.Config()))(t).Token())(t).AccessToken
}

func TestExchangeIsVerified(t *testing.T) {
	tenant := workfronttest.NewTenant(nil)
	cfg := tenant.Config()
	type parts struct {
		form   url.Values
		claims jwt.Claims
		key    jose.SigningKey
	}
	in := func(d time.Duration) *jwt.NumericDate { return jwt.NewNumericDate(time.Now().Add(d)) }
	for want, spoil := range map[string]func(*parts){
		"access_token":      func(*parts) {},
		"POST a form":       func(p *parts) { p.form.Set("grant_type", "x") },
		"unknown client_id": func(p *parts) { p.form.Set("client_id", "x") },
		"wrong client_":     func(p *parts) { p.form.Set("client_secret", "x") },
		"not an RS256":      func(p *parts) { p.key.Algorithm = jose.PS256 },
		"signature":         func(p *parts) { p.key.Key = testkey.First() },
		"iss is":            func(p *parts) { p.claims.Issuer = cfg.ClientID },
		"sub is":            func(p *parts) { p.claims.Subject = "x" },
		"exp is missing":    func(p *parts) { p.claims.Expiry = nil },
		"past":              func(p *parts) { p.claims.Expiry = in(-time.Second) },
		"too far ahead":     func(p *parts) { p.claims.Expiry = in(time.Hour) },
	} {
		p := parts{
			url.Values{"client_id": {cfg.ClientID}, "client_secret": {cfg.ClientSecret}},
			jwt.Claims{Issuer: cfg.CustomerID, Subject: cfg.UserID, Expiry: in(time.Minute)},
			jose.SigningKey{Algorithm: jose.RS256, Key: cfg.Key},
		}
		spoil(&p)
		p.form.Set("jwt_token", Must(jwt.Signed(Must(jose.NewSigner(p.key, nil))(t)).Claims(p.claims).Serialize())(t))
		resp := Must((&http.Client{Transport: tenant}).PostForm(cfg.BaseURL()+"/integrations/oauth2/api/v1/jwt/exchange", p.form))(t)
		if body := string(Must(io.ReadAll(resp.Body))(t)); !strings.Contains(body, want) {
			t.Errorf("want %q, got %s", want, body)
		}
		resp.Body.Close()
	}
	if n := tenant.Exchanges(); n != 11 {
		t.Errorf("%d exchanges", n)
	}
}

func TestSessionsAndTheCap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tenant := workfronttest.NewTenant(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { time.Sleep(time.Second) }))
		call(t, tenant, "", 401)

		tenant.SetSessionLifetime(time.Minute)
		first, second := login(t, tenant), login(t, tenant)
		call(t, tenant, first, 200)
		time.Sleep(time.Minute)
		call(t, tenant, second, 401)

		tenant.SetSingleSession(true)
		first, second = login(t, tenant), login(t, tenant)
		call(t, tenant, first, 401)

		tenant.SetMaxConcurrent(1)
		go call(t, tenant, second, 200)
		synctest.Wait()
		call(t, tenant, second, 429)
		time.Sleep(2 * time.Second)
		call(t, tenant, second, 200)

		tenant.RevokeSessions()
		call(t, tenant, second, 401)
	})
}

func TestFaults(t *testing.T) {
	for _, start := range []func(http.Handler) *workfronttest.Tenant{workfronttest.NewTenant, workfronttest.NewServer} {
		applied := make(chan struct{}, 10)
		tenant := start(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { applied <- struct{}{} }))
		defer tenant.Close()

		tenant.FailExchanges(workfronttest.Fault{Status: 503, RetryAfter: "120"})
		if _, err := Must(workfrontauth.NewTokenSource(tenant.Config()))(t).Token(); err == nil {
			t.Error("the exchange did not fail")
		}
		session := login(t, tenant)
		tenant.FailCalls(workfronttest.Fault{Status: 429}, workfronttest.Fault{},
			workfronttest.Fault{Status: 502, Applied: true}, workfronttest.Fault{Applied: true})
		for _, want := range []int{429, 0, 502, 0, 200} {
			call(t, tenant, session, want)
		}
		if len(applied) != 3 {
			t.Errorf("%d calls were applied", len(applied))
		}
	}
}

// adobeToken asks for a token with a client that is not this module's.
func adobeToken(ctx context.Context, cfg workfrontauth.Config, spoil func(*clientcredentials.Config)) (*oauth2.Token, error) {
	client := &clientcredentials.Config{
		ClientID: cfg.ClientID, ClientSecret: cfg.ClientSecret, TokenURL: cfg.TokenURL,
		Scopes: []string{strings.Join(cfg.Scopes, ",")}, AuthStyle: oauth2.AuthStyleInParams,
	}
	spoil(client)
	return client.Token(context.WithValue(ctx, oauth2.HTTPClient, &http.Client{Transport: cfg.Base}))
}

func TestAdobeFormIsVerified(t *testing.T) {
	tenant := workfronttest.NewTenant(nil)
	cfg := tenant.ServerToServerConfig()
	for want, spoil := range map[string]func(*clientcredentials.Config){
		"invalid_request":     func(c *clientcredentials.Config) { c.AuthStyle = oauth2.AuthStyleInHeader },
		"unsupported_grant":   func(c *clientcredentials.Config) { c.EndpointParams = url.Values{"grant_type": {"x"}} },
		"unknown client_id":   func(c *clientcredentials.Config) { c.ClientID = tenant.Config().ClientID },
		"wrong client_secret": func(c *clientcredentials.Config) { c.ClientSecret = tenant.Config().ClientSecret },
		"invalid_scope":       func(c *clientcredentials.Config) { c.Scopes = cfg.Scopes }, // joined by spaces
	} {
		if _, err := adobeToken(t.Context(), cfg, spoil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestAdobeHeadersAreVerified(t *testing.T) {
	for _, start := range []func(http.Handler) *workfronttest.Tenant{workfronttest.NewTenant, workfronttest.NewServer} {
		tenant := start(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
		defer tenant.Close()
		cfg := tenant.ServerToServerConfig()
		token, session := Must(adobeToken(t.Context(), cfg, func(*clientcredentials.Config) {}))(t), login(t, tenant)
		for name, spoil := range map[string]func(http.Header){
			"":                        func(http.Header) {},
			"no x-api-key":            func(h http.Header) { h.Del("x-api-key") },
			"two x-api-keys":          func(h http.Header) { h.Add("x-api-key", cfg.ClientID) },
			"another organization":    func(h http.Header) { h.Set("x-gw-ims-org-id", "x@AdobeOrg") },
			"a session as the bearer": func(h http.Header) { h.Set("Authorization", "Bearer "+session) },
			"the token as a session":  func(h http.Header) { h.Set("sessionID", token.AccessToken) },
			"a session":               func(h http.Header) { clear(h); h.Set("sessionID", session) },
		} {
			req := planningCall(t, cfg, token)
			spoil(req.Header)
			resp := Must(cfg.Base.RoundTrip(req))(t)
			resp.Body.Close()
			if want := map[bool]int{true: 200, false: 401}[name == ""]; resp.StatusCode != want {
				t.Errorf("%s: status %d, want %d", name, resp.StatusCode, want)
			}
		}
	}
}

func TestPlanningRate(t *testing.T) {
	for window, want := range map[workfronttest.Window]string{
		workfronttest.FixedWindow:   "[200 200 429 200 200 429]",
		workfronttest.SlidingWindow: "[200 200 429 429 200 200]",
	} {
		synctest.Test(t, func(t *testing.T) {
			tenant := workfronttest.NewTenant(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
			tenant.SetPlanningRate(2, window)
			cfg := tenant.ServerToServerConfig()
			token, start := Must(adobeToken(t.Context(), cfg, func(*clientcredentials.Config) {}))(t), time.Now()
			var got []int
			for _, second := range []time.Duration{30, 40, 50, 60, 90, 100} { // a bubble starts on the minute
				time.Sleep(second*time.Second - time.Since(start))
				resp := Must(tenant.RoundTrip(planningCall(t, cfg, token)))(t)
				got = append(got, resp.StatusCode)
			}
			if fmt.Sprint(got) != want {
				t.Errorf("window %d: %v, want %s", window, got, want)
			}
		})
	}
}

func planningCall(t *testing.T, cfg workfrontauth.Config, token *oauth2.Token) *http.Request {
	req := Must(http.NewRequestWithContext(t.Context(), http.MethodGet, cfg.BaseURL()+"/maestro/api/v1/workspaces", nil))(t)
	token.SetAuthHeader(req)
	req.Header.Set("x-api-key", cfg.ClientID)
	req.Header.Set("x-gw-ims-org-id", cfg.OrgID)
	return req
}

func TestExtraHost(t *testing.T) {
	server := workfronttest.NewServer(nil)
	defer server.Close()
	for _, tenant := range []*workfronttest.Tenant{workfronttest.NewTenant(nil), server} {
		tenant.ServeHost("approvals.workfront.test", Answer("ok"))
		cfg := tenant.ServerToServerConfig()
		token := Must(Must(workfrontauth.NewTokenSource(cfg))(t).Token())(t).AccessToken
		for _, tt := range []struct {
			token, key string
			want       int
		}{{token, cfg.ClientID, 200}, {token, "", 403}, {"", cfg.ClientID, 403}, {login(t, tenant), cfg.ClientID, 401}} {
			req := Request(t.Context(), t, http.MethodGet, "https://approvals.workfront.test/templates", nil)
			req.Header = http.Header{"X-Api-Key": {tt.key}, "X-Gw-Ims-Org-Id": {cfg.OrgID}}
			if tt.token != "" {
				req.Header.Set("Authorization", "Bearer "+tt.token)
			}
			Do(&http.Client{Transport: cfg.Base}, req).Want(t, tt.want)
		}
	}
}

func TestEachTenantHasOneKeyOfItsOwn(t *testing.T) {
	first, second := workfronttest.NewTenant(nil), workfronttest.NewTenant(nil)
	exchange := func(cfg workfrontauth.Config) error {
		_, err := Must(workfrontauth.NewTokenSource(cfg))(t).Token()
		return err
	}
	cfg := first.Config()
	Equal(t, "the same key each time", first.Config().Key, cfg.Key)
	Equal(t, "error with its own key", exchange(cfg), nil)
	cfg.Key = second.Config().Key
	WantError(t, exchange(cfg), "no public key matches")
	second.SetKeys()
	WantError(t, exchange(second.Config()), "no public key matches")
}

func TestServerToServerNeedsNoKey(t *testing.T) {
	defer func(saved func() *rsa.PrivateKey) { testkey.ForTenant = saved }(testkey.ForTenant)
	testkey.ForTenant = func() *rsa.PrivateKey { t.Error("a key was generated"); return testkey.First() }
	cfg := workfronttest.NewTenant(nil).ServerToServerConfig()
	Get(Must(workfrontauth.NewClient(cfg))(t), cfg.BaseURL()+"/attask/api/v22.0/session").Want(t, 200)
}

// The server has the real net/http at both ends, so it shows what the tenant in memory must do.
func TestMalformedRequestFaresInMemoryAsOnANetwork(t *testing.T) {
	const path = "/attask/api/v22.0/task"
	longest := strings.Repeat("x", 8892-len(path+"?"))
	for name, tt := range map[string]struct {
		query, header, value string
		status               int // 0 if it is never sent
	}{
		"a raw space":           {"DE:Cost Center=x", "A", "b", 400},
		"an escaped space":      {"DE:Cost%20Center=x", "A", "b", 200},
		"the longest URL":       {longest, "A", "b", 200},
		"a byte more":           {longest + "x", "A", "b", 414},
		"a line feed":           {"", "A", "b\n", 0},
		"a carriage return":     {"", "A", "b\rC: d", 0},
		"a DEL":                 {"", "A", "b\x7f", 0},
		"a tab and an accent":   {"", "A_b.c", "b\té\xff", 200},
		"a line feed in a name": {"", "A\n", "b", 0},
		"a space in a name":     {"", "A B", "b", 0},
	} {
		var texts []string
		for _, start := range []func(http.Handler) *workfronttest.Tenant{workfronttest.NewTenant, workfronttest.NewServer} {
			tenant := start(Answer("ok"))
			defer tenant.Close()
			cfg := tenant.ServerToServerConfig()
			transport := Must(workfrontauth.NewTransport(cfg))(t)
			req := Request(t.Context(), t, http.MethodPost, cfg.BaseURL()+path+"?"+tt.query, nil)
			req.Header[tt.header] = []string{tt.value}

			r := Do(&http.Client{Transport: transport}, req)
			Equal(t, name+": status", r.Status, tt.status)
			Equal(t, name+": ErrNotApplied", errors.Is(r.Err, workfrontauth.ErrNotApplied), tt.status == 0)
			Equal(t, name+": retries", transport.Stats().Retries, 0)
			texts = append(texts, fmt.Sprint(errors.Unwrap(r.Err)))
		}
		Equal(t, name+": the error in memory", texts[0], texts[1])
	}
}
