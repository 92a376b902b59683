package examples_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func newJobClient() (client *http.Client, baseURL string, err error) {
	cfg, err := workfrontauth.ConfigFromEnv()
	if err != nil {
		return nil, "", err
	}
	if dir, err := os.UserCacheDir(); err == nil && cfg.TokenCache == nil {
		cfg.TokenCache = workfrontauth.DirCache(filepath.Join(dir, "workfront-auth"))
	}
	client, err = workfrontauth.NewClient(cfg)
	return client, cfg.BaseURL(), err
}

func newTenantClient(domain, download string) (client *http.Client, baseURL string, err error) {
	cfg, err := workfrontauth.ConfigFromFile(download)
	if err != nil {
		return nil, "", err
	}
	cfg.Domain = domain
	cfg.TokenURL = os.Getenv("WORKFRONT_ADOBE_TOKEN_URL") // set only for the fake tenant
	client, err = workfrontauth.NewClient(cfg)
	return client, cfg.BaseURL(), err
}

func newApprovalsClient() (client *http.Client, baseURL string, err error) {
	cfg, err := workfrontauth.ConfigFromEnv()
	if err != nil {
		return nil, "", err
	}
	cfg.ExtraHosts = []string{"workfront.adobe.io"}
	client, err = workfrontauth.NewClient(cfg)
	return client, cfg.BaseURL(), err
}

func listTemplates(ctx context.Context, client *http.Client, customerID, userID string) (*http.Response, error) {
	const url = "https://workfront.adobe.io/workfront-approvals/api/v1/templates"
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	req.Header.Set("x-gw-subdomain", "acme") // the tenant's name
	req.Header.Set("wf-lane", "prod")        // or "preview"
	req.Header.Set("wf-customerid", customerID)
	req.Header.Set("wf-userid", userID) // the user whom the call acts as
	return client.Do(req)
}

// fakeAcme puts a fake tenant in place of the whole network, and sets the variables for it.
func fakeAcme(t *testing.T) *workfronttest.Tenant {
	t.Helper()
	tenant := workfronttest.NewTenant(Answer("ok"))
	httpmock.Activate(t)
	httpmock.RegisterNoResponder(tenant.RoundTrip)
	Setenv(t, "DOMAIN", "acme", "ADOBE_CREDENTIALS_FILE", TempFile(t, string(tenant.ServerToServerJSON())))
	return tenant
}

func TestShortJob(t *testing.T) {
	for name, tt := range map[string]struct {
		home, variable string
		exchanges      int
	}{"the user's folder": {t.TempDir(), "", 1}, "the variable and no HOME": {"", t.TempDir(), 1}, "neither": {"", "", 3}} {
		tenant := fakeAcme(t)
		for _, name := range []string{"XDG_CACHE_HOME", "HOME", "LocalAppData"} {
			t.Setenv(name, tt.home)
		}
		t.Setenv("WORKFRONT_TOKEN_CACHE_DIR", tt.variable)
		for range 3 {
			client, baseURL, err := newJobClient()
			Get(Must(client, err)(t), baseURL).Want(t, 200)
		}
		Equal(t, "exchanges with "+name, tenant.Exchanges(), tt.exchanges)
	}
}

func TestSeveralTenants(t *testing.T) {
	for _, name := range []string{"acme", "globex"} {
		tenant := workfronttest.NewServer(Answer(name))
		defer tenant.Close()
		fake := tenant.ServerToServerConfig()
		Setenv(t, "ADOBE_TOKEN_URL", fake.TokenURL)
		client, baseURL, err := newTenantClient(fake.Domain, TempFile(t, string(tenant.ServerToServerJSON())))
		Equal(t, "body", Get(Must(client, err)(t), baseURL).Want(t, 200).Body, name)
	}
}

func TestApprovals(t *testing.T) {
	tenant := fakeAcme(t)
	tenant.ServeHost("workfront.adobe.io", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.Header.Get("x-gw-subdomain")) }))
	client, baseURL, err := newApprovalsClient()
	Get(Must(client, err)(t), baseURL).Want(t, 200)
	templates := Must(listTemplates(t.Context(), client, "customer", "user"))(t)
	Equal(t, "Approvals", string(Must(io.ReadAll(templates.Body))(t)), "acme")
	Equal(t, "exchanges", tenant.Exchanges(), 1)
}
