package main

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func TestCheckSaysWhichSecretIsRefused(t *testing.T) {
	const works, refused = "works", "is REFUSED"
	for _, tt := range []struct {
		first, second string
		status        int
		says          [2]string
	}{
		{"good-a", "good-b", 0, [2]string{works, works}},
		{"good-a", "mistyped", 0, [2]string{works, refused}},
		{"mistyped", "good-b", 0, [2]string{refused, works}},
		{"mistyped", "mistyped too", 1, [2]string{refused, refused}},
	} {
		for _, source := range []string{"variable", "file", "pipe", "list", "list with no quotes", "list for a JWT application"} {
			if source == "pipe" && runtime.GOOS == "windows" { // It has no /dev/fd.
				continue
			}
			tenant := workfronttest.NewServer(nil)
			defer tenant.Close()
			configure(t, tenant)
			tenant.SetSecrets(tt.first, tt.second)
			download, cfg := string(tenant.ServerToServerJSON()), tenant.ServerToServerConfig()
			tenant.SetSecrets("good-a", "good-b")
			switch source {
			case "variable":
				t.Setenv("WORKFRONT_ADOBE_CREDENTIALS", download)
			case "file":
				t.Setenv("WORKFRONT_ADOBE_CREDENTIALS_FILE", TempFile(t, download))
			case "pipe":
				t.Setenv("WORKFRONT_ADOBE_CREDENTIALS_FILE", pipeOf(t, download))
			case "list for a JWT application":
				t.Setenv("WORKFRONT_CLIENT_SECRET", fmt.Sprintf("[%q,%q]", tt.first, tt.second))
			default:
				format := map[bool]string{true: "[%q,%q]", false: "[%s,%s]"}[source == "list"]
				Setenv(t, "DOMAIN", cfg.Domain, "ADOBE_TOKEN_URL", cfg.TokenURL, "ADOBE_ORG_ID", cfg.OrgID, "ADOBE_SCOPES", "openid",
					"CLIENT_ID", cfg.ClientID, "CLIENT_SECRET", fmt.Sprintf(format, tt.first, tt.second))
			}
			stdout, stderr := command(t, tt.status, "check")
			Contains(t, stdout, "secret 1 of 2 "+tt.says[0], "secret 2 of 2 "+tt.says[1])
			Equal(t, "goes on to the read", strings.Contains(stdout, "ok    read"), tt.status == 0)
			if tt.status == 0 || source != "list with no quotes" { // That one is then tried whole.
				Equal(t, "exchanges", tenant.Exchanges(), 2)
			}
			Omits(t, stdout+stderr, "good-", "mistyped")
		}
	}
}

func TestCheckPassesASecretThatOnlyLooksLikeAList(t *testing.T) {
	for _, secret := range []string{"[a,b]", "[a]", "[1,2]", "[]"} {
		tenant := workfronttest.NewServer(nil)
		defer tenant.Close()
		configure(t, tenant)
		tenant.SetSecrets(secret)
		t.Setenv("WORKFRONT_CLIENT_SECRET", secret)
		asJWT, _ := command(t, 0, "check")
		t.Setenv("WORKFRONT_CLIENT_ID", tenant.ServerToServerConfig().ClientID)
		t.Setenv("WORKFRONT_ADOBE_ORG_ID", tenant.ServerToServerConfig().OrgID)
		t.Setenv("WORKFRONT_ADOBE_SCOPES", "openid")
		asServer, _ := command(t, 0, "check")
		Omits(t, asJWT+asServer, "REFUSED", "secret 1")
	}
}

func TestCheckDoesNotCallASecretRefusedInAnOutage(t *testing.T) {
	tenant := workfronttest.NewServer(nil)
	defer tenant.Close()
	configure(t, tenant)
	tenant.SetSecrets("a", "b")
	t.Setenv("WORKFRONT_ADOBE_CREDENTIALS", string(tenant.ServerToServerJSON()))
	tenant.FailExchanges(workfronttest.Fault{Status: 503, RetryAfter: "3600"})
	stdout, _ := command(t, 0, "check")
	Contains(t, stdout, "secret 1 of 2 could NOT be tested", "secret 2 of 2 works")
}

// pipeOf returns the path of a pipe that gives text once.
func pipeOf(t *testing.T, text string) string {
	t.Helper()
	r, w, err := os.Pipe()
	Must(Must(w, err)(t).WriteString(text))(t)
	w.Close()
	t.Cleanup(func() { r.Close() })
	path := fmt.Sprint("/dev/fd/", r.Fd())
	if _, err := os.Stat(path); err != nil {
		t.Skip(err)
	}
	return path
}
