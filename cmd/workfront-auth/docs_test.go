package main

import (
	"crypto/rsa"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"

	. "github.com/workfrontauth/workfrontauth/internal/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// blocks returns the fenced blocks of one language in the pages that match a pattern.
func blocks(t *testing.T, pattern, language string) (found []string) {
	t.Helper()
	for _, page := range Must(filepath.Glob(filepath.Join(source, "../../docs", pattern)))(t) {
		for _, m := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(string(Must(os.ReadFile(page))(t)), -1) {
			found = append(found, m[1])
		}
	}
	if found == nil {
		t.Fatalf("%s has no %s block", pattern, language)
	}
	return found
}

// Each text block of the docs is the command's output, less what differs between runs.
func TestSampleOutputIsReal(t *testing.T) {
	varying := regexp.MustCompile(`user "\w+"|\d{4}-\d\d-\d\d|workfront-auth \S*, built with \S+`)
	steady := func(s string) string { return strings.Join(strings.Fields(varying.ReplaceAllString(s, "…")), " ") }
	tenant := workfronttest.NewTenant(nil)
	defer func(saved http.RoundTripper) { http.DefaultTransport = saved }(http.DefaultTransport)
	http.DefaultTransport = tenant
	configure(t, tenant)
	t.Setenv("WORKFRONT_DOMAIN", "acme")

	outputs := map[string]bool{}
	synctest.Test(t, func(t *testing.T) { // so that the clocks agree
		record := func(args ...string) {
			stdout, _ := command(t, 0, args...)
			outputs[steady(stdout)] = true
		}
		record("version")
		record("keygen")
		tenant.SetKeys(Must(readCertificates(certFile))(t)[0].PublicKey.(*rsa.PublicKey))
		t.Setenv("WORKFRONT_PRIVATE_KEY", string(Must(os.ReadFile(keyFile))(t)))
		record("check", "-cert", certFile)
		t.Setenv("WORKFRONT_ADOBE_CREDENTIALS", string(tenant.ServerToServerJSON()))
		record("check")
	})
	for _, sample := range blocks(t, "*.md", "text") {
		if !outputs[steady(sample)] {
			t.Errorf("the docs show\n%s\nbut the outputs are\n%v", sample, outputs)
		}
	}
}

func TestShellRecipe(t *testing.T) {
	for _, tool := range []string{"sh", "curl"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skip(err)
		}
	}
	t.Setenv("PATH", filepath.Dir(build(t))+string(os.PathListSeparator)+os.Getenv("PATH"))
	for _, g := range []Grant{JWTGrant, ServerGrant} {
		t.Setenv("HOME", t.TempDir())
		tenant := workfronttest.NewTenant(Answer("the count"))
		server, calls := CountingServer(t)
		server.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if !IsExchange(r) {
				calls.Add(1)
			}
			tenant.ServeHTTP(w, r)
		})
		server.Start()
		point(t, g, tenant, server.URL)
		script := strings.ReplaceAll(blocks(t, "recipes.md", "sh")[0], Acme, server.URL)
		Omits(t, script, "workfront.com")

		tenant.FailExchanges(workfronttest.Fault{Status: http.StatusBadRequest})
		WantError(t, exec.CommandContext(t.Context(), "sh", "-c", script).Run(), "exit status 1")
		Equal(t, "calls with no token", calls.Load(), 0)
		for range 2 {
			Equal(t, "output", string(Must(exec.CommandContext(t.Context(), "sh", "-c", script).Output())(t)), "the count")
		}
		Equal(t, "exchanges, with the failed one", tenant.Exchanges(), 2)
	}
}
