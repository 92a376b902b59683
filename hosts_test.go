package workfrontauth_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

const (
	approvals = "https://workfront.adobe.io/workfront-approvals/api/v1/templates"
	mcp       = "https://mcp.workfront.adobe.com/mcp/v1/workfront"
)

func withApprovals(t *testing.T) *Mock {
	t.Helper()
	m := ServerGrant.Mock(t)
	m.Cfg.ExtraHosts = []string{"workfront.adobe.io"}
	return m
}

func TestOneTokenServesEveryAPI(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		tenant := workfronttest.NewTenant(Answer("tenant"))
		tenant.ServeHost("workfront.adobe.io", Answer("approvals"))
		cfg := tenant.ServerToServerConfig()
		cfg.ExtraHosts = []string{"workfront.adobe.io"}
		transport := Must(workfrontauth.NewTransport(cfg))(t)
		client := &http.Client{Transport: transport}
		urls := []string{cfg.BaseURL() + "/attask/api/v22.0/project/search", cfg.BaseURL() + "/maestro/api/v1/workspaces", approvals}
		callAll := func() (bodies string) {
			for _, url := range urls {
				bodies += Get(client, url).Want(t, 200).Body + " "
			}
			return bodies
		}
		Equal(t, "bodies", callAll(), "tenant tenant approvals ")
		for i, url := range urls {
			tenant.RevokeSessions()
			tenant.FailCalls(workfronttest.Fault{Status: http.StatusBadGateway})
			Get(client, url).Want(t, 200)
			callAll()
			Equal(t, "exchanges", tenant.Exchanges(), 2+i)
		}
		Equal(t, "stats", transport.Stats(), workfrontauth.Stats{Calls: 15, Retries: 6, Unauthorized: 3, Exchanges: 4})
	})
}

func TestWhichURLsAnExtraHostCovers(t *testing.T) {
	m := ServerGrant.Mock(t)
	m.Cfg.ExtraHosts = []string{` "Workfront.Adobe.io" `, mcp, "http://127.0.0.1:8080", "acme.sb01.workfront.com"}
	m.API = EchoSession
	client := m.Client()
	m.Cfg.ExtraHosts[0] = "example.com"
	for url, want := range map[string]bool{
		approvals: true, "https://workfront.adobe.io:443": true, "https://mcp.workfront.adobe.com/other": true, "http://127.0.0.1:8080": true,
		"https://workfront.adobe.io:8443": false, "https://x.workfront.adobe.io": false, "https://adobe.io": false,
		"https://workfront.adobe.io.example.com": false, "http://127.0.0.1:8081": false, "https://example.com": false,
		"https://acme.sb01.workfront.adobe.com": false, approvals + "?apiKey=own": false,
	} {
		Equal(t, "a token for "+url, Get(client, url).Want(t, 200).Body != "", want)
	}
	WantError(t, Get(client, "http://workfront.adobe.io").Err, "plain http", "use https://workfront.adobe.io")
}

func TestInvalidExtraHost(t *testing.T) {
	for entry, want := range map[string]string{
		"*.adobe.io": "wildcard", "https://*.adobe.io": "wildcard", ".adobe.io": "wildcard", "workfront.adobe.io/*": "wildcard",
		"approvals": "whole host name", "https://approvals": "whole host name", "acme.sb01": "whole host name", "": "whole host name",
		"a.adobe.io, b.adobe.io": "whole host name", "ftp://adobe.io": "whole host name",
		"me:pasted@workfront.adobe.io": "user name", "https://pasted@workfront.adobe.io": "user name", "http://workfront.adobe.io?pasted": "use https",
	} {
		cfg := withApprovals(t).Cfg
		cfg.ExtraHosts = append(cfg.ExtraHosts, entry)
		_, err := workfrontauth.NewClient(cfg)
		WantError(t, err, "ExtraHosts[1]", want)
		Omits(t, fmt.Sprint(err, cfg), "pasted", "Customer Info")
	}
}

func TestExtraHostGetsOurHeadersAndTheCallers(t *testing.T) {
	m := withApprovals(t)
	m.API = EchoHeaders
	req := Request(t.Context(), t, http.MethodGet, approvals, nil)
	req.Header.Set("wf-lane", "preview")
	Equal(t, "headers", Do(m.Client(), req).Body,
		"map[Authorization:[Bearer session-1] Wf-Lane:[preview] X-Api-Key:[client] X-Gw-Ims-Org-Id:[org@AdobeOrg]]")
}

func TestOnAnExtraHostNothingOverridesTheVerb(t *testing.T) {
	for call, want := range map[string]int{
		"GET /templates?method=delete": 200, "GET /attask/api?method=delete": 502, "POST /attask/api?method=GET": 502, "POST /maestro/api/v1/records/search": 502,
	} {
		InBubble(t, call, func(t *testing.T) {
			method, path, _ := strings.Cut(call, " ")
			m, respond := withApprovals(t), InTurn(Status(502), Status(200))
			m.API = func(req *http.Request) (*http.Response, error) {
				Equal(t, "verb", req.Method, method)
				return respond(req)
			}
			Send(m.Client(), method, "https://workfront.adobe.io"+path).Want(t, want)
		})
	}
}

func TestWriteToAnExtraHostIsGuarded(t *testing.T) {
	for cause, notApplied := range map[error]bool{io.EOF: false, &net.DNSError{}: true} {
		InBubble(t, cause.Error(), func(t *testing.T) {
			m := withApprovals(t)
			m.API = func(req *http.Request) (*http.Response, error) {
				Equal(t, "net/http could resend it", req.GetBody != nil, false)
				return httpmock.NewErrorResponder(cause)(req)
			}
			Equal(t, "ErrNotApplied", errors.Is(Post(m.Client(), approvals).Err, workfrontauth.ErrNotApplied), notApplied)
			Equal(t, "retried", m.Calls.Load() > 1, notApplied)
		})
	}
}
