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
	"os"
	"strings"
	"sync"
	"time"

	"github.com/jarcoal/httpmock"
	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func ExampleNewClient() {
	tenant := workfronttest.NewTenant(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"data":{"count":3}}`)
	}))
	cfg := tenant.ServerToServerConfig() // or ConfigFromEnv

	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		log.Fatal(err)
	}
	resp, err := client.Get(cfg.BaseURL() + "/attask/api/v22.0/project/count")
	if err != nil {
		log.Fatal(err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		panic(err)
	}
	fmt.Println(resp.StatusCode, string(body))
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
	if err != nil {
		log.Fatal(err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		panic(err)
	}
	fmt.Println(resp.StatusCode, string(body))
}

// An existing client keeps its settings, and its transport becomes Base.
func ExampleNewTransport() {
	tenant := workfronttest.NewTenant(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"data":[]}`)
	}))
	cfg := tenant.Config()
	client := &http.Client{Transport: tenant, Timeout: time.Minute}

	cfg.Base = client.Transport
	transport, err := workfrontauth.NewTransport(cfg)
	if err != nil {
		log.Fatal(err)
	}
	client.Transport = transport

	resp, err := client.Get(cfg.BaseURL() + "/attask/api/v22.0/project/search")
	if err != nil {
		log.Fatal(err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		panic(err)
	}
	fmt.Println(resp.StatusCode, string(body))
	// Output: 200 {"data":[]}
}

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
	cfg, ctx := tenant.Config(), context.Background()

	source, err := workfrontauth.NewTokenSource(cfg)
	if err != nil {
		log.Fatal(err)
	}
	token, err := source.TokenContext(ctx) // or source.Token()
	if err != nil {
		log.Fatal(err)
	}
	// Send token.AccessToken in a sessionID header.
	fmt.Println(token.TokenType, token.Valid())

	again, err := source.Token()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("reused:", again.AccessToken == token.AccessToken)
	fmt.Println("exchanges:", tenant.Exchanges())
	// Output:
	// sessionID true
	// reused: true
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

// The Approvals API is on a host of its own. The caller says which instance a call is for.
func ExampleConfig_extraHosts() {
	tenant := workfronttest.NewTenant(nil)
	tenant.ServeHost("workfront.adobe.io", answer(`{"templates":[]}`))
	cfg := tenant.ServerToServerConfig()

	cfg.ExtraHosts = []string{"workfront.adobe.io"}
	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		log.Fatal(err)
	}
	req, err := http.NewRequest(http.MethodGet, "https://workfront.adobe.io/workfront-approvals/api/v1/templates", nil)
	if err != nil {
		log.Fatal(err)
	}
	req.Header.Set("x-gw-subdomain", "acme")
	req.Header.Set("wf-lane", "prod")
	req.Header.Set("wf-customerid", "the customer's ID")
	req.Header.Set("wf-userid", "the ID of the user to act as")
	show(client.Do(req))
	// Output: 200 {"templates":[]}
}

// An oauth2.Transport asks the TokenSource for each request, and so sees the
// effect of Invalidate. It neither retries nor keeps the token to one host.
func ExampleTokenSource_oauth2() {
	cfg := workfronttest.NewTenant(answer("ok")).ServerToServerConfig()
	source, err := workfrontauth.NewTokenSource(cfg)
	if err != nil {
		log.Fatal(err)
	}
	client := &http.Client{
		Transport: &oauth2.Transport{Source: source, Base: cfg.Base},
		// A redirect would take the token to another host.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}

	req, err := http.NewRequest(http.MethodGet, cfg.BaseURL()+"/attask/api/v22.0/project/count", nil)
	if err != nil {
		log.Fatal(err)
	}
	req.Header.Set("x-api-key", cfg.ClientID)
	req.Header.Set("x-gw-ims-org-id", cfg.OrgID)
	show(client.Do(req))
	// Output: 200 ok
}

// Runs that share a cache share a token.
func ExampleDirCache() {
	dir, err := os.MkdirTemp("", "tokens")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	tenant := workfronttest.NewTenant(answer("ok"))

	for range 2 {
		cfg := tenant.ServerToServerConfig()
		cfg.TokenCache = workfrontauth.DirCache(dir)
		client, err := workfrontauth.NewClient(cfg)
		if err != nil {
			panic(err)
		}
		show(client.Get(cfg.BaseURL()))
	}
	fmt.Println("exchanges:", tenant.Exchanges())
	// Output:
	// 200 ok
	// 200 ok
	// exchanges: 1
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

// A test can also mock Adobe's token service by hand.
func Example_httpmockServerToServer() {
	httpmock.Activate()
	defer httpmock.DeactivateAndReset()
	httpmock.RegisterResponder("POST", "https://ims-na1.adobelogin.com/ims/token/v3",
		httpmock.NewStringResponder(200, `{"access_token":"test-token"}`))
	httpmock.RegisterMatcherResponder("GET", "https://acme.my.workfront.com/attask/api/v22.0/project/search",
		httpmock.HeaderIs("Authorization", "Bearer test-token"),
		httpmock.NewStringResponder(200, `{"data":[]}`))

	client, err := workfrontauth.NewClient(workfrontauth.Config{
		Domain: "acme", ClientID: "id", ClientSecret: "test-secret", OrgID: "org@AdobeOrg", Scopes: []string{"openid"},
	})
	if err != nil {
		panic(err)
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
		Key: key, Base: mock, Retry: workfrontauth.RetryPolicy{MaxAttempts: 1},
	})
	if err != nil {
		log.Fatal(err)
	}
	show(client.Get("https://acme.my.workfront.com/attask/api/v22.0/project/search"))
	// Output: 200 {"data":[]}
}

// MockConfig answers its own requests for a token, so the mock sees only the calls.
func Example_httpmockConfig() {
	mock := httpmock.NewMockTransport() // or httpmock.DefaultTransport
	mock.RegisterResponder("GET", "/attask/api/v22.0/project/search", httpmock.NewStringResponder(200, `{"data":[]}`))
	cfg := workfronttest.MockConfig(mock)
	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		log.Fatal(err)
	}
	show(client.Get(cfg.BaseURL() + "/attask/api/v22.0/project/search"))
	fmt.Println("calls:", mock.GetTotalCallCount())
	// Output:
	// 200 {"data":[]}
	// calls: 1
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
	// {"Calls":1,"Retries":1,"Throttled":0,"Unauthorized":0,"Doubtful":0,"Exchanges":1,"FailedExchanges":0,"InFlight":0,"Queued":0,"Limit":0,"WaitDuration":0}
}

// verdict says what to do after a write.
func verdict(resp *http.Response, err error) string {
	if err == nil {
		defer resp.Body.Close()
	}
	switch {
	case errors.Is(err, workfrontauth.ErrNotApplied):
		return "not applied: make it again later"
	case err != nil, resp.Request.Response != nil: // it failed, or was redirected
		return "doubtful: look before you repeat it"
	case resp.StatusCode == http.StatusUnauthorized, resp.StatusCode == http.StatusTooManyRequests:
		return "not applied: make it again later"
	case resp.StatusCode == http.StatusMultiStatus:
		return "partly done: the body says which items failed"
	case resp.StatusCode/100 == 2:
		return "done"
	case resp.StatusCode/100 == 4:
		return "refused: but a bulk write without atomic=true may be partly done"
	default:
		return "doubtful: look before you repeat it"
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
	tenant.FailCalls(workfronttest.Fault{Status: http.StatusMultiStatus}, workfronttest.Fault{Status: http.StatusUnprocessableEntity})
	for range 3 {
		fmt.Println(create(context.Background()))
	}
	// Output:
	// not applied: make it again later
	// doubtful: look before you repeat it
	// partly done: the body says which items failed
	// refused: but a bulk write without atomic=true may be partly done
	// done
}

// diagnose says why a call under ctx failed.
func diagnose(ctx context.Context, err error) string {
	exchange, _ := errors.AsType[*workfrontauth.ExchangeError](err)
	switch {
	case ctx.Err() != nil:
		return "cancelled, or out of time"
	case exchange != nil && exchange.Refused:
		return "someone must fix the credential"
	case errors.Is(err, workfrontauth.ErrSignInRedirect):
		return "this path may not take the token"
	default:
		return "perhaps an outage"
	}
}

// A program can tell its failures apart without reading their text.
func ExampleErrSignInRedirect() {
	tenant := workfronttest.NewTenant(http.RedirectHandler("/login", http.StatusFound))
	download := func(ctx context.Context) string {
		cfg := tenant.ServerToServerConfig()
		cfg.Retry.MaxAttempts = 1
		client, err := workfrontauth.NewClient(cfg)
		if err != nil {
			log.Fatal(err)
		}
		req, err := http.NewRequestWithContext(ctx, http.MethodGet, cfg.BaseURL()+"/internal/document/download?ID=1", nil)
		if err != nil {
			log.Fatal(err)
		}
		resp, err := client.Do(req)
		if err != nil {
			return diagnose(ctx, err)
		}
		defer resp.Body.Close()
		return resp.Status
	}

	fmt.Println(download(context.Background()))
	tenant.FailExchanges(workfronttest.Fault{Status: http.StatusServiceUnavailable})
	fmt.Println(download(context.Background()))
	tenant.SetSecrets("rotated")
	fmt.Println(download(context.Background()))
	cancelled, cancel := context.WithCancelCause(context.Background())
	cancel(workfrontauth.ErrSignInRedirect) // as an errgroup does with another call's error
	fmt.Println(download(cancelled))
	// Output:
	// this path may not take the token
	// perhaps an outage
	// someone must fix the credential
	// cancelled, or out of time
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
