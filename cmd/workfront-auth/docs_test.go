package main

import (
	"crypto/rsa"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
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

// shell returns a function that runs a script under sh -x, with the command on
// its PATH and no HOME. It returns all that the script printed.
func shell(t *testing.T) func(script string) (string, error) {
	t.Helper()
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip(err)
	}
	build(t)
	return func(script string) (string, error) {
		sh := exec.CommandContext(t.Context(), "sh", "-xc", script)
		sh.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool { return !strings.HasPrefix(entry, "WORKFRONT_") })
		sh.Env = append(sh.Env, "PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"))
		output, err := sh.CombinedOutput()
		return string(output), err
	}
}

// block returns the first shell block of a page that holds text.
func block(t *testing.T, page, text string) string {
	t.Helper()
	all := blocks(t, page, "sh")
	i := slices.IndexFunc(all, func(b string) bool { return strings.Contains(b, text) })
	if i < 0 {
		t.Fatalf("%s has no script with %q", page, text)
	}
	return all[i]
}

// recording configures a tenant on loopback for g, with a cache. It returns the
// tenant, its URL and the tokens that calls have carried, one to a line.
func recording(t *testing.T, g Grant) (tenant *workfronttest.Tenant, url string, tokens *SyncBuffer) {
	t.Helper()
	tenant, tokens = workfronttest.NewTenant(Answer("the answer")), new(SyncBuffer)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintln(tokens, TokenOf(r))
		tenant.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	point(t, g, tenant, server.URL)
	t.Setenv("WORKFRONT_TOKEN_CACHE_DIR", "tokens")
	return tenant, server.URL, tokens
}

func TestShellRecipeRecoversAndShowsNoToken(t *testing.T) {
	sh := shell(t)
	for _, g := range []Grant{JWTGrant, ServerGrant} {
		tenant, _, tokens := recording(t, g)
		var all string
		for _, trouble := range []func(){
			func() {},
			tenant.RevokeSessions,
			func() { tenant.FailCalls(workfronttest.Fault{Status: http.StatusTooManyRequests}) },
			func() { tenant.FailCalls(workfronttest.Fault{Status: http.StatusBadGateway}) },
		} {
			trouble()
			output := Must(sh(blocks(t, "scripts.md", "sh")[0]))(t)
			Equal(t, "the trace and the body", regexp.MustCompile(`^\+ workfront-auth call .*\nthe answer$`).MatchString(output), true)
			all += output
		}
		Equal(t, "exchanges", tenant.Exchanges(), 2)
		Equal(t, "calls", len(strings.Fields(tokens.String())), 7)
		Omits(t, all, strings.Fields(tokens.String())...)
		Contains(t, Must(sh(block(t, "migration.md", "workfront-auth call")))(t), "the answer")
	}
}

func TestRecipeForOtherTools(t *testing.T) {
	if _, err := exec.LookPath("curl"); err != nil {
		t.Skip(err)
	}
	sh := shell(t)
	for _, g := range []Grant{JWTGrant, ServerGrant} {
		tenant, url, tokens := recording(t, g)
		script := "url=" + url + "\n" + block(t, "scripts.md", "token -headers")

		tenant.FailExchanges(workfronttest.Fault{Status: http.StatusBadRequest})
		_, err := sh(script)
		WantError(t, err, "exit status 1")
		Equal(t, "requests, with no token", tokens.String(), "\n")
		Contains(t, Must(sh(script))(t), "the answer")
	}
}

func TestDocumentedCommandReplacesTheEntryAndShowsNoToken(t *testing.T) {
	sh := shell(t)
	recording(t, ServerGrant)
	old, _ := command(t, 0, "token")
	output := Must(sh("unset WORKFRONT_TOKEN_CACHE_DIR\n" + strings.ReplaceAll(block(t, "cache.md", "token -new"), "/var/cache/workfront-auth", "tokens")))(t)
	current, _ := command(t, 0, "token")
	Equal(t, "replaced", current != old, true)
	Omits(t, output, "eyJ", "workfront-auth:")
}

func TestBulkRecipeKeepsOnlyTheWritesInDoubt(t *testing.T) {
	sh, script := shell(t), block(t, "scripts.md", "xargs")
	var sent SyncBuffer
	serve(t, ServerGrant, func(w http.ResponseWriter, r *http.Request) { // Each ID is the status of its answer.
		id := path.Base(r.URL.Path)
		fmt.Fprintln(&sent, r.Method, id, r.FormValue("status"))
		if id == "dropped" {
			panic(http.ErrAbortHandler)
		}
		w.WriteHeader(Must(strconv.Atoi(id))(t))
	})
	WriteFile(t, "ids.txt", "\uFEFF201\n200\n\n404\n502\ndropped\n202\r\n")
	for range 2 {
		output, err := sh(script)
		WantError(t, err, "exit status")
		Contains(t, output, "PUT "+api+"/task/404: ", "byte-order mark", "(CR)")
		Equal(t, "in doubt", fmt.Sprint(Must(filepath.Glob("in-doubt/*"))(t)), "[in-doubt/502 in-doubt/dropped]")
	}
	Equal(t, "the writes of both runs", strings.Join(slices.Sorted(strings.Lines(sent.String())), ""),
		"PUT 200 CPL\nPUT 200 CPL\nPUT 404 CPL\nPUT 404 CPL\nPUT 502 CPL\nPUT dropped CPL\n")
}
