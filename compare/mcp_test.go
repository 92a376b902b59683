package main

import (
	"context"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// forInstance tells the MCP server which instance each request is for.
type forInstance struct {
	host string
	next http.RoundTripper
}

func (f forInstance) RoundTrip(req *http.Request) (*http.Response, error) {
	req = req.Clone(req.Context())
	req.Header.Set("wf-url", f.host)
	return f.next.RoundTrip(req)
}

func connectMCP(ctx context.Context, cfg workfrontauth.Config) (*mcp.ClientSession, error) {
	cfg.ExtraHosts = []string{"mcp.workfront.adobe.com"}
	transport, err := workfrontauth.NewTransport(cfg)
	if err != nil {
		return nil, err
	}
	host := strings.TrimPrefix(cfg.BaseURL(), "https://")
	client := mcp.NewClient(&mcp.Implementation{Name: "my-job", Version: "1.0"}, nil)
	return client.Connect(ctx, &mcp.StreamableClientTransport{
		Endpoint:             "https://mcp.workfront.adobe.com/mcp/v1/workfront",
		HTTPClient:           &http.Client{Transport: forInstance{host, transport}},
		DisableStandaloneSSE: true,
	}, nil)
}

// serveMCP connects to a fake MCP server whose one tool takes a minute. It
// returns the number of times that the tool has run, too.
func serveMCP(t *testing.T, maxConcurrent int) (*workfronttest.Tenant, *mcp.ClientSession, *atomic.Int32) {
	t.Helper()
	runs := new(atomic.Int32)
	server := mcp.NewServer(&mcp.Implementation{Name: "fake", Version: "1.0"}, nil)
	mcp.AddTool(server, &mcp.Tool{Name: "create"}, func(context.Context, *mcp.CallToolRequest, struct{}) (*mcp.CallToolResult, struct{}, error) {
		runs.Add(1)
		time.Sleep(time.Minute)
		return nil, struct{}{}, nil
	})
	handler := mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return server }, nil)

	tenant := workfronttest.NewTenant(nil)
	cfg := tenant.ServerToServerConfig()
	cfg.MaxConcurrent = maxConcurrent
	tenant.ServeHost("mcp.workfront.adobe.com", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		Equal(t, "wf-url", r.Header.Get("wf-url"), cfg.Domain)
		handler.ServeHTTP(w, r)
	}))
	session := Must(connectMCP(t.Context(), cfg))(t)
	t.Cleanup(func() {
		session.Close()
		for s := range server.Sessions() {
			s.Close()
		}
	})
	return tenant, session, runs
}

func TestMCPRepeatsAListingButNoToolCall(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		tenant, session, runs := serveMCP(t, 0)
		ctx, lost := t.Context(), workfronttest.Fault{Status: http.StatusBadGateway, Applied: true}

		tenant.RevokeSessions()
		tenant.FailCalls(lost)
		tools, err := session.ListTools(workfrontauth.WithIdempotent(ctx), nil)
		Equal(t, "tool", Must(tools, err)(t).Tools[0].Name, "create")

		tenant.FailCalls(lost)
		_, err = session.CallTool(ctx, &mcp.CallToolParams{Name: "create"})
		WantError(t, err, "Bad Gateway")
		Equal(t, "runs", runs.Load(), 1)
		Equal(t, "a later call failed", Must(session.CallTool(ctx, &mcp.CallToolParams{Name: "create"}))(t).IsError, false)
	})
}

func TestMCPNeedsASlotBesidesItsToolCalls(t *testing.T) {
	for maxConcurrent, wait := range map[int]time.Duration{1: time.Minute, 2: 0} {
		synctest.Test(t, func(t *testing.T) {
			_, session, _ := serveMCP(t, maxConcurrent)
			Together(2, func(i int) {
				if i == 0 {
					Must(session.CallTool(t.Context(), &mcp.CallToolParams{Name: "create"}))(t)
					return
				}
				synctest.Wait()
				start := time.Now()
				Equal(t, "error", session.Ping(t.Context(), nil), nil)
				Equal(t, "the ping's wait", time.Since(start), wait)
			})
		})
	}
}
