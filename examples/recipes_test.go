package examples_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func newJobClient() (*http.Client, error) {
	cfg, err := workfrontauth.ConfigFromEnv()
	if err != nil {
		return nil, err
	}
	dir, err := os.UserCacheDir()
	if err != nil {
		return nil, err
	}
	cfg.TokenCache = workfrontauth.DirCache(filepath.Join(dir, "workfront-auth"))
	return workfrontauth.NewClient(cfg)
}

// newClients takes the path of each tenant's download, by the tenant's domain.
func newClients(downloads map[string]string) (map[string]*http.Client, error) {
	clients := map[string]*http.Client{}
	for domain, path := range downloads {
		cfg, err := workfrontauth.ConfigFromFile(path)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", domain, err)
		}
		cfg.Domain = domain
		if clients[domain], err = workfrontauth.NewClient(cfg); err != nil {
			return nil, fmt.Errorf("%s: %w", domain, err)
		}
	}
	return clients, nil
}

func newAdobeClient() (*http.Client, error) {
	cfg, err := workfrontauth.ConfigFromEnv()
	if err != nil {
		return nil, err
	}
	cfg.ExtraHosts = []string{"workfront.adobe.io", "mcp.workfront.adobe.com"}
	return workfrontauth.NewClient(cfg)
}

func listTemplates(ctx context.Context, client *http.Client, customerID, userID string) (*http.Response, error) {
	const url = "https://workfront.adobe.io/workfront-approvals/api/v1/templates"
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	req.Header.Set("x-gw-subdomain", "acme") // the tenant's name
	req.Header.Set("wf-lane", "prod")        // the environment, such as "prod" or "preview"
	req.Header.Set("wf-customerid", customerID)
	req.Header.Set("wf-userid", userID) // the user whom the call acts as
	return client.Do(req)
}

func callMCP(ctx context.Context, client *http.Client, message string) (*http.Response, error) {
	const url = "https://mcp.workfront.adobe.com/mcp/v1/workfront"
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, url, strings.NewReader(message))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("Accept", "application/json, text/event-stream")
	req.Header.Set("wf-url", "acme.my.workfront.com") // the tenant's host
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
	tenant := fakeAcme(t)
	for _, name := range []string{"XDG_CACHE_HOME", "HOME", "LocalAppData"} {
		t.Setenv(name, t.TempDir())
	}
	for range 3 {
		Get(Must(newJobClient())(t), Core).Want(t, 200)
	}
	Equal(t, "exchanges", tenant.Exchanges(), 1)
}

func TestSeveralTenants(t *testing.T) {
	httpmock.Activate(t)
	downloads := map[string]string{}
	for _, name := range []string{"acme", "globex"} {
		tenant := workfronttest.NewTenant(Answer(name))
		downloads[name] = TempFile(t, string(tenant.ServerToServerJSON()))
		httpmock.RegisterResponder("GET", "https://"+name+".my.workfront.com/", tenant.RoundTrip)
		httpmock.RegisterMatcherResponder("POST", AdobeTokenURL, httpmock.BodyContainsString(tenant.ServerToServerConfig().ClientID).WithName(name), tenant.RoundTrip)
	}
	clients := Must(newClients(downloads))(t)
	for name := range downloads {
		Equal(t, "body", Get(clients[name], "https://"+name+".my.workfront.com/").Want(t, 200).Body, name)
	}
}

func TestApprovalsAndMCP(t *testing.T) {
	tenant := fakeAcme(t)
	for host, header := range map[string]string{"workfront.adobe.io": "x-gw-subdomain", "mcp.workfront.adobe.com": "wf-url"} {
		tenant.ServeHost(host, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.Header.Get(header)) }))
	}
	client := Must(newAdobeClient())(t)
	templates := Must(listTemplates(t.Context(), client, "customer", "user"))(t)
	Equal(t, "Approvals", string(Must(io.ReadAll(templates.Body))(t)), "acme")
	pong := Must(callMCP(t.Context(), client, `{"jsonrpc":"2.0","id":1,"method":"ping"}`))(t)
	Equal(t, "MCP", string(Must(io.ReadAll(pong.Body))(t)), "acme.my.workfront.com")
	Equal(t, "exchanges", tenant.Exchanges(), 1)
}
