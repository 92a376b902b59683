package workfrontauth_test

import (
	"context"
	"crypto"
	"errors"
	"expvar"
	"fmt"
	"io"
	"log"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/jarcoal/httpmock"
	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// show prints the outcome of a call.
func show(resp *http.Response, err error) {
	if err != nil {
		fmt.Println(err)
		return
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(resp.StatusCode, string(body))
}

// answer returns a handler that answers every call with body.
func answer(body string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) })
}

func ExampleNewClient() {
	cfg := workfronttest.NewTenant(answer(`{"data":{"count":3}}`)).ServerToServerConfig() // or ConfigFromEnv

	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		log.Fatal(err)
	}
	show(client.Get(cfg.BaseURL() + "/attask/api/v22.0/project/count"))
	// Output: 200 {"data":{"count":3}}
}

func ExampleConfigFromEnv() {
	cfg, err := workfrontauth.ConfigFromEnv()
	if err != nil {
		log.Fatal(err)
	}
	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		log.Fatal(err)
	}
	resp, err := client.Get(cfg.BaseURL() + "/attask/api/v22.0/project/search")
	show(resp, err)
}

// An existing client keeps its settings, and its transport becomes Base.
func ExampleNewTransport() {
	tenant := workfronttest.NewTenant(answer(`{"data":[]}`))
	cfg := tenant.Config()
	client := &http.Client{Transport: tenant, Timeout: time.Minute}

	cfg.Base = client.Transport
	transport, err := workfrontauth.NewTransport(cfg)
	if err != nil {
		log.Fatal(err)
	}
	client.Transport = transport

	show(client.Get(cfg.BaseURL() + "/attask/api/v22.0/project/search"))
	// Output: 200 {"data":[]}
}

// A Transport passes other origins on to Base, which may be another tenant's
// Transport.
func ExampleNewTransport_twoTenants() {
	production := workfronttest.NewServer(answer("production"))
	defer production.Close()
	sandbox := workfronttest.NewServer(answer("sandbox"))
	defer sandbox.Close()

	inner, err := workfrontauth.NewTransport(sandbox.Config())
	if err != nil {
		panic(err)
	}
	cfg := production.Config()
	cfg.Base = inner
	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		panic(err)
	}

	show(client.Get(production.Config().BaseURL()))
	show(client.Get(sandbox.Config().BaseURL()))
	// Output:
	// 200 production
	// 200 sandbox
}

func ExampleNewTokenSource() {
	tenant := workfronttest.NewTenant(nil)

	source, err := workfrontauth.NewTokenSource(tenant.Config())
	if err != nil {
		log.Fatal(err)
	}
	for range 2 {
		token, err := source.TokenContext(context.Background())
		if err != nil {
			log.Fatal(err)
		}
		// Send token.AccessToken in a sessionID header.
		fmt.Println(token.TokenType, token.Valid())
	}
	fmt.Println("exchanges:", tenant.Exchanges())
	// Output:
	// sessionID true
	// sessionID true
	// exchanges: 1
}

func ExampleExchangeError() {
	cfg := workfronttest.NewTenant(nil).Config()
	cfg.ClientSecret = "mistyped"
	source, err := workfrontauth.NewTokenSource(cfg)
	if err != nil {
		log.Fatal(err)
	}

	_, err = source.Token()
	if refusal, ok := errors.AsType[*workfrontauth.ExchangeError](err); ok {
		fmt.Println(refusal.StatusCode, refusal.Message)
	}
	// Output: 401 wrong client_secret
}

// A download of the Adobe Developer Console is a whole Server-to-Server credential.
func ExampleConfigFromJSON() {
	tenant := workfronttest.NewTenant(answer(`{"workspaces":[]}`))
	download := tenant.ServerToServerJSON() // or os.ReadFile
	fake := tenant.ServerToServerConfig()

	cfg, err := workfrontauth.ConfigFromJSON(download)
	if err != nil {
		log.Fatal(err)
	}
	cfg.Domain = fake.Domain
	cfg.Base, cfg.TokenURL = fake.Base, fake.TokenURL // only for the fake

	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		log.Fatal(err)
	}
	show(client.Get(cfg.BaseURL() + "/maestro/api/v1/workspaces"))
	// Output: 200 {"workspaces":[]}
}

// The Approvals API is not on the tenant's host, so a Transport leaves it alone.
// It takes a Server-to-Server token from a client of its own.
func ExampleTokenSource_approvals() {
	cfg := workfronttest.NewTenant(nil).ServerToServerConfig()
	source, err := workfrontauth.NewTokenSource(cfg)
	if err != nil {
		log.Fatal(err)
	}
	mock := httpmock.NewMockTransport() // stands in for workfront.adobe.io
	mock.RegisterMatcherResponder("GET", "https://workfront.adobe.io/",
		httpmock.HeaderContains("Authorization", "Bearer eyJ"), httpmock.NewStringResponder(200, "approved"))
	ctx := context.WithValue(context.Background(), oauth2.HTTPClient, &http.Client{Transport: mock})

	approvals := oauth2.NewClient(ctx, source)
	// This client would take the token to any host, so it must follow no redirect.
	approvals.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

	req, err := http.NewRequestWithContext(ctx, http.MethodGet, "https://workfront.adobe.io/", nil)
	if err != nil {
		log.Fatal(err)
	}
	req.Header.Set("x-api-key", cfg.ClientID)
	req.Header.Set("x-gw-subdomain", "acme")
	show(approvals.Do(req))
	// Output: 200 approved
}

// The secret comes from a secret manager before each exchange.
func ExampleConfig_rotation() {
	cfg := workfronttest.NewTenant(answer("ok")).Config()
	stored := cfg.ClientSecret
	readSecret := func(ctx context.Context, _ string) (string, error) { return stored, ctx.Err() }
	cfg.ClientSecret = ""

	cfg.Credentials = func(ctx context.Context, _ workfrontauth.Config) (string, crypto.Signer, error) {
		secret, err := readSecret(ctx, "workfront/client-secret")
		return secret, nil, err // a nil key keeps cfg.Key
	}

	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		log.Fatal(err)
	}
	show(client.Get(cfg.BaseURL()))
	// Output: 200 ok
}

// With httpmock, mock Adobe's token service as well as the calls.
func Example_httpmockServerToServer() {
	mock := httpmock.NewMockTransport()
	mock.RegisterResponder("POST", "https://ims-na1.adobelogin.com/ims/token/v3",
		httpmock.NewStringResponder(200, `{"access_token":"test-token"}`))
	mock.RegisterMatcherResponder("GET", "https://acme.my.workfront.com/attask/api/v22.0/project/search",
		httpmock.HeaderIs("Authorization", "Bearer test-token"),
		httpmock.NewStringResponder(200, `{"data":[]}`))

	client, err := workfrontauth.NewClient(workfrontauth.Config{
		Domain: "acme", ClientID: "id", ClientSecret: "test-secret", OrgID: "org@AdobeOrg", Scopes: []string{"openid"},
		Base: mock,
	})
	if err != nil {
		log.Fatal(err)
	}
	show(client.Get("https://acme.my.workfront.com/attask/api/v22.0/project/search"))
	// Output: 200 {"data":[]}
}

// With a JWT application, the exchange to mock is on the tenant.
func Example_httpmock() {
	key := workfronttest.NewTenant(nil).Config().Key // any RSA key will do

	mock := httpmock.NewMockTransport()
	mock.RegisterResponder("POST", "https://acme.my.workfront.com/integrations/oauth2/api/v1/jwt/exchange",
		httpmock.NewStringResponder(200, `{"access_token":"test-session"}`))
	mock.RegisterMatcherResponder("GET", "https://acme.my.workfront.com/attask/api/v22.0/project/search",
		httpmock.HeaderIs("sessionID", "test-session"),
		httpmock.NewStringResponder(200, `{"data":[]}`))

	client, err := workfrontauth.NewClient(workfrontauth.Config{
		Domain: "acme", ClientID: "id", ClientSecret: "secret", CustomerID: "customer", UserID: "user",
		Key: key, Base: mock,
	})
	if err != nil {
		log.Fatal(err)
	}
	show(client.Get("https://acme.my.workfront.com/attask/api/v22.0/project/search"))
	// Output: 200 {"data":[]}
}

// The fake tenant can be httpmock's responder, for code that uses
// http.DefaultTransport.
func Example_httpmockWithFakeTenant() {
	tenant := workfronttest.NewTenant(answer("ok"))

	httpmock.Activate()
	defer httpmock.DeactivateAndReset()
	httpmock.RegisterNoResponder(tenant.RoundTrip)
	cfg := tenant.Config()
	cfg.Base = nil

	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		panic(err)
	}
	show(client.Get(cfg.BaseURL()))
	// Output: 200 ok
}

// The fake tenant verifies the exchange, and can misbehave on request.
func Example_fakeTenant() {
	tenant := workfronttest.NewTenant(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"data":[]}`)
	}))
	cfg := tenant.ServerToServerConfig() // or Config, for a JWT application
	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		log.Fatal(err)
	}
	search := cfg.BaseURL() + "/attask/api/v22.0/project/search"
	show(client.Get(search))

	tenant.RevokeSessions()
	tenant.FailCalls(workfronttest.Fault{Status: http.StatusBadGateway})
	show(client.Get(search))
	fmt.Println("exchanges:", tenant.Exchanges())
	// Output:
	// 200 {"data":[]}
	// 200 {"data":[]}
	// exchanges: 2
}

// Stats can be published with expvar, which serves them at /debug/vars.
func ExampleTransport_Stats() {
	tenant := workfronttest.NewTenant(answer("ok"))
	tenant.FailCalls(workfronttest.Fault{Status: http.StatusBadGateway})
	cfg := tenant.ServerToServerConfig()
	transport, err := workfrontauth.NewTransport(cfg)
	if err != nil {
		log.Fatal(err)
	}
	expvar.Publish("workfront", expvar.Func(func() any { return transport.Stats() }))

	show((&http.Client{Transport: transport}).Get(cfg.BaseURL()))
	fmt.Println(expvar.Get("workfront"))
	// Output:
	// 200 ok
	// {"Calls":1,"Retries":1,"Throttled":0,"Unauthorized":0,"Exchanges":1,"FailedExchanges":0,"InFlight":0,"Queued":0,"Limit":0,"WaitDuration":0}
}

// verdict says what to do after a write.
func verdict(resp *http.Response, err error) string {
	if err == nil {
		defer resp.Body.Close()
	}
	switch {
	case errors.Is(err, workfrontauth.ErrNotApplied):
		return "not applied: make it again later"
	case err != nil, resp.StatusCode >= http.StatusInternalServerError:
		return "doubtful: look before you repeat it"
	case resp.StatusCode >= http.StatusBadRequest:
		return "refused: after a 401 or a 429, make it again later"
	default:
		return "done"
	}
}

func ExampleErrNotApplied() {
	tenant := workfronttest.NewTenant(answer("ok"))
	cfg := tenant.ServerToServerConfig()
	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		log.Fatal(err)
	}
	create := func(ctx context.Context) string {
		req, err := http.NewRequestWithContext(ctx, http.MethodPost, cfg.BaseURL()+"/attask/api/v22.0/task", strings.NewReader(`{"name":"Launch"}`))
		if err != nil {
			log.Fatal(err)
		}
		return verdict(client.Do(req))
	}

	late, cancel := context.WithTimeout(context.Background(), 0)
	defer cancel()
	fmt.Println(create(late))
	tenant.FailCalls(workfronttest.Fault{Applied: true})
	fmt.Println(create(context.Background()))
	// Output:
	// not applied: make it again later
	// doubtful: look before you repeat it
}

// Setting a task's fields twice does no harm, so a 502 need not lose the write.
func ExampleWithIdempotent() {
	tenant := workfronttest.NewTenant(answer("ok"))
	tenant.FailCalls(workfronttest.Fault{Status: http.StatusBadGateway, Applied: true})
	cfg := tenant.ServerToServerConfig()
	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		log.Fatal(err)
	}

	ctx := workfrontauth.WithIdempotent(context.Background())
	req, err := http.NewRequestWithContext(ctx, http.MethodPut, cfg.BaseURL()+"/attask/api/v22.0/task/1", strings.NewReader(`{"status":"CPL"}`))
	if err != nil {
		log.Fatal(err)
	}
	show(client.Do(req))
	// Output: 200 ok
}

// Whoever sends a token by hand reports its 401.
func ExampleTokenSource_Invalidate() {
	tenant := workfronttest.NewTenant(nil)
	source, err := workfrontauth.NewTokenSource(tenant.ServerToServerConfig())
	if err != nil {
		log.Fatal(err)
	}
	refused, err := source.Token()
	if err != nil {
		log.Fatal(err)
	}

	var wg sync.WaitGroup
	for range 50 {
		wg.Go(func() {
			source.Invalidate(refused)
			if _, err := source.Token(); err != nil {
				log.Fatal(err)
			}
		})
	}
	wg.Wait()
	fmt.Println("exchanges:", tenant.Exchanges())
	// Output: exchanges: 2
}
