package workfrontauth_test

import (
	"net/http"
	"testing"
	"time"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func TestExtraHostHasAGateOfItsOwn(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		m := withApprovals(t)
		m.Cfg.ExtraHosts = append(m.Cfg.ExtraHosts, mcp)
		m.API = func(req *http.Request) (*http.Response, error) {
			return Status(map[bool]int{true: 429, false: 200}[req.URL.String() == approvals])(req)
		}
		transport := m.Transport()
		client := &http.Client{Transport: transport}
		Together(21, func(i int) {
			if i > 0 {
				Get(client, approvals)
				return
			}
			time.Sleep(30 * time.Second)
			began := time.Now()
			Get(client, Core).Want(t, 200)
			Get(client, mcp).Want(t, 200)
			Equal(t, "the other APIs' wait", time.Since(began), 0)
			stats := transport.Stats()
			Equal(t, "its calls are in Stats", stats.Queued > 0 && stats.Throttled > 0 && stats.Limit == 0, true)
		})
	})
}
