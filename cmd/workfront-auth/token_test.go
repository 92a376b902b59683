package main

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func TestToken(t *testing.T) {
	tenant := workfronttest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer tenant.Close()
	configure(t, tenant)

	stdout, stderr := command(t, 0, "token")
	req := Must(http.NewRequestWithContext(t.Context(), http.MethodGet, Must(workfrontauth.ConfigFromEnv())(t).BaseURL(), nil))(t)
	req.Header.Set("sessionID", strings.TrimSuffix(stdout, "\n"))
	resp := Must(http.DefaultClient.Do(req))(t)
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK || stderr != "" {
		t.Errorf("the token gets %s; stderr is %q", resp.Status, stderr)
	}

	t.Setenv("WORKFRONT_CLIENT_ID", "other")
	if stdout, stderr = command(t, 1, "token"); stdout != "" {
		t.Errorf("prints %q on a failure", stdout)
	}
	Contains(t, stderr, "unknown client_id")
}

func TestTokenHeaders(t *testing.T) {
	tenant := workfronttest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer tenant.Close()
	configure(t, tenant)
	for download, want := range map[string]string{"": "[sessionID]", string(tenant.ServerToServerJSON()): "[Authorization x-api-key x-gw-ims-org-id]"} {
		t.Setenv("WORKFRONT_ADOBE_CREDENTIALS", download)
		stdout, _ := command(t, 0, "token", "-headers")
		req := Must(http.NewRequestWithContext(t.Context(), http.MethodGet, tenant.Config().BaseURL(), nil))(t)
		var names []string
		for line := range strings.Lines(stdout) {
			name, value, _ := strings.Cut(strings.TrimSuffix(line, "\n"), ": ")
			req.Header.Add(name, value)
			names = append(names, name)
		}
		resp := Must(http.DefaultClient.Do(req))(t)
		defer resp.Body.Close()
		if resp.StatusCode != http.StatusOK || fmt.Sprint(names) != want {
			t.Errorf("the headers %v get %s", names, resp.Status)
		}
	}
}

func TestBareBearerTokenComesWithAWarning(t *testing.T) {
	tenant := workfronttest.NewServer(nil)
	defer tenant.Close()
	configure(t, tenant)
	t.Setenv("WORKFRONT_ADOBE_CREDENTIALS", string(tenant.ServerToServerJSON()))
	stdout, stderr := command(t, 0, "token")
	Equal(t, "stdout is the token alone", len(strings.Fields(stdout)), 1)
	Contains(t, stderr, "Bearer token", "-headers")
	_, stderr = command(t, 0, "token", "-headers")
	Equal(t, "stderr with -headers", stderr, "")
}
