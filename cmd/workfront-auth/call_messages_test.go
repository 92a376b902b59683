package main

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// These tests check that standard error tells enough to a user who reads it in a log.

func TestEachKindOfFailureNamesItsCall(t *testing.T) {
	for _, tt := range []struct {
		exchanges bool
		fault     httpmock.Responder
		status    int
	}{
		{false, Status(422), 1}, {false, Status(502), 3}, {false, breaksOff, 3}, {false, Hang, 3},
		{false, httpmock.NewErrorResponder(io.ErrUnexpectedEOF), 3}, {true, Status(400), 1}, {true, Hang, 1},
	} {
		withAcme(t, describe, func(t *testing.T, _ Grant, tenant *workfronttest.Tenant) {
			failFor(time.Hour, tenant, tt.exchanges, tt.fault)
			_, stderr := command(t, tt.status, "call", "-XPUT", "/task/7?name=private", "-da=private", "-oNUL", "-timeout=20s")
			Contains(t, stderr, "PUT /task/7: ")
			aboutTheCall := strings.Count(stderr, "\n") - strings.Count(stderr, "warning: no token from the exchange")
			Equal(t, "lines that name the call in "+stderr, strings.Count(stderr, "workfront-auth: PUT /task/7: "), aboutTheCall)
			Omits(t, stderr, "private")
		})
	}
}

// A 401 draws both an error and one of the library's warnings.
func TestPathIsPrintedEscapedAndWithoutItsParameters(t *testing.T) {
	withAcme(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusUnauthorized) }, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		for target, want := range map[string]string{
			Acme: "/", "t/1,2": "/t/1,2", "/a b/é%0A%1B": "/a%20b/%C3%A9%0A%1B",
			"/t?private": "/t", "/t;private": "/t", "/t&private": "/t", "/t/apiKey=private": "/t/apiKey",
			"/t%3Fprivate": "/t", "/t%3bprivate": "/t", "/t%26private": "/t", "/t%3Dprivate": "/t", "/t%25253fprivate": "/t",
		} {
			_, stderr := command(t, 1, "call", target)
			Contains(t, stderr, "workfront-auth: GET "+want+": the answer was 401", "; path="+want+"; ")
			Omits(t, stderr, "private")
		}
	})
}

func TestTokenInAPathIsNotPrinted(t *testing.T) {
	withAcme(t, http.NotFound, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		t.Setenv("WORKFRONT_TOKEN_CACHE_DIR", "tokens")
		token, _ := command(t, 0, "token")
		_, stderr := command(t, 1, "call", "/session/"+strings.TrimSpace(token))
		Contains(t, stderr, "GET /session/[redacted]: ")
	})
}

func TestVariableThatIsEmptyOrMisspeltIsNamedFirst(t *testing.T) {
	for _, tt := range []struct{ name, value, says string }{
		{"ADOBE_CREDENTIALS", "", "is set but empty"}, {"ADOBE_CREDENTIALS_FILE", `""`, "is set but empty"}, {"ADOBE_ORG_ID", " ", "is set but empty"},
		{"ADOBE_CREDENTIAL", "private", "is not one of this command's variables"},
	} {
		Setenv(t, "DOMAIN", "acme.test", tt.name, tt.value)
		for _, args := range [][]string{{"call", "/t"}, {"token"}} {
			stdout, stderr := command(t, 1, args...)
			first, _, _ := strings.Cut(stderr, "\n")
			Contains(t, first, "workfront-auth: WORKFRONT_"+tt.name+" "+tt.says)
			Omits(t, stdout+stderr, "private")
		}
		_, stderr := command(t, 0, "call", "/t", "--dry-run")
		Equal(t, "stderr of a dry run, which needs no credential", stderr, "")
	}
}

func TestWarningsNameVariablesAndNotFields(t *testing.T) {
	withAcme(t, describe, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		t.Setenv("WORKFRONT_DOMAIN", "gw.example")
		t.Setenv("WORKFRONT_TOKEN_CACHE_DIR", TempFile(t, "not a folder"))
		_, stderr := command(t, 0, "call", "/t")
		Contains(t, stderr, "cannot write to WORKFRONT_TOKEN_CACHE_DIR", "WORKFRONT_DOMAIN is not one of")
		Omits(t, stderr, "Config.")
	})
}

func TestLastAnswerNamesTheWaitThatItAsksFor(t *testing.T) {
	const date = "Mon, 04 Jan 2027 09:00:00 GMT"
	for _, tt := range []struct {
		args      string
		exchanges bool
		fault     httpmock.Responder
		status    int
		wait      string
	}{
		{"", false, Status(429, "Retry-After", "3600"), 1, "1h0m0s"},
		{"-XPUT --retry=3 -oNUL", false, Status(429, "Retry-After", "3600"), 1, "1h0m0s"},
		{"-timeout=1m", false, Status(429, "Retry-After", "25"), 1, "25s"},
		{"", false, Status(429, "Date", date, "Retry-After", strings.Replace(date, "09:00", "09:30", 1)), 1, "30m0s"},
		{"-XPUT", false, Status(503, "Retry-After", "90"), 3, "1m30s"},
		{"", true, Status(429, "Retry-After", "3600"), 1, "1h0m0s"},
		{"-timeout=1s", false, Status(429), 1, ""},
		{"-timeout=1s", false, Status(429, "Retry-After", "private"), 1, ""},
		{"", false, InTurn(Status(429, "Retry-After", "5"), Status(404)), 1, ""},
	} {
		withAcme(t, describe, func(t *testing.T, _ Grant, tenant *workfronttest.Tenant) {
			failFor(time.Hour, tenant, tt.exchanges, tt.fault)
			_, stderr := command(t, tt.status, strings.Fields("call /t "+tt.args)...)
			_, wait, _ := strings.Cut(stderr, "; the server asks for a wait of ")
			Equal(t, "the wait in "+stderr, strings.TrimSpace(wait), tt.wait)
		})
	}
}
