package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/test/testkey"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func TestCheckStopsAtTheFirstFailure(t *testing.T) {
	tenant := workfronttest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.WriteHeader(http.StatusForbidden)
		fmt.Fprintf(w, `{"error":{"message":"session %s may not"}}`, r.Header.Get("sessionID"))
	}))
	defer tenant.Close()
	cfg := tenant.Config()
	other := testkey.Armor("CERTIFICATE", testkey.Certificate(testkey.First(), time.Now()).Raw)
	expired := testkey.Certificate(cfg.Key, time.Date(2020, 1, 2, 0, 0, 0, 0, time.UTC))

	for _, tt := range []struct{ name, value, cert, step, says string }{
		{"USER_ID", "", "", "configuration", "WORKFRONT_USER_ID is not set"},
		{"CUSTOMER_ID", cfg.ClientID, "", "configuration", "same as the Client ID"},
		{"PRIVATE_KEY", other, "", "key", "this is a certificate"},
		{"", "", "\uFEFF" + other, "certificate", "does not match"},
		{"", "", testkey.PEM(cfg.Key), "certificate", "holds no certificate"},
		{"CLIENT_SECRET", "mistyped", string(expired.Raw), "exchange", "EXPIRED on 2020-01-02"},
		{"CLIENT_SECRET", "mistyped", "", "exchange", "401 Unauthorized: wrong client_secret ("},
		{"CLIENT_SECRET", os.DevNull, "", "exchange", "the secret is the path of a file"},
		{"USER_ID", "admin@example.com", "", "exchange", "WORKFRONT_USER_ID looks like an address"},
		{"", "", "", "read", `"session [redacted] may not"; the user may not view`},
	} {
		configure(t, tenant)
		if tt.name != "" {
			t.Setenv("WORKFRONT_"+tt.name, tt.value)
		}
		args := []string{"check"}
		if tt.cert != "" {
			WriteFile(t, certFile, tt.cert)
			args = append(args, "-cert", certFile)
		}
		stdout, stderr := command(t, 1, args...)
		Contains(t, stdout, "FAIL  "+tt.step, tt.says)
		if _, rest, _ := strings.Cut(stdout, "FAIL"); strings.Contains(rest, "\nok") || strings.Contains(rest, "FAIL") {
			t.Errorf("went on after the failure:\n%s", stdout)
		}
		Omits(t, stdout+stderr, cfg.ClientSecret, "mistyped", "MII", "eyJ")
	}
}

func TestCheckShowsTheClockOffset(t *testing.T) {
	tenant := workfronttest.NewTenant(nil)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Date", time.Now().Add(90*time.Minute+30*time.Second).UTC().Format(http.TimeFormat))
		tenant.ServeHTTP(w, r)
	}))
	defer server.Close()
	configure(t, tenant)
	t.Setenv("WORKFRONT_DOMAIN", server.URL)
	stdout, _ := command(t, 0, "check")
	Contains(t, stdout, "this clock is 1h30m", "behind")
}

func TestCheckServerToServer(t *testing.T) {
	tenant := workfronttest.NewServer(nil)
	defer tenant.Close()
	cfg := tenant.ServerToServerConfig()
	tenant.SetSecrets(cfg.ClientSecret, "second-secret")
	download := string(tenant.ServerToServerJSON())
	manual := func(pairs ...string) []string {
		return append([]string{"ADOBE_ORG_ID", cfg.OrgID, "ADOBE_SCOPES", "openid, AdobeID", "CLIENT_ID", cfg.ClientID, "CLIENT_SECRET", cfg.ClientSecret}, pairs...)
	}
	for _, tt := range []struct {
		status int
		vars   []string
		says   []string
	}{
		{0, []string{"ADOBE_CREDENTIALS", download}, []string{"Server-to-Server", "23h59m59s", `"Test techacct"`, "is not an administrator", "little access"}},
		{0, manual(), []string{"ok    read"}},
		{1, []string{"ADOBE_CREDENTIALS", download[:len(download)/2]}, []string{"FAIL  configuration", "WORKFRONT_ADOBE_CREDENTIALS: the JSON is cut off"}},
		{0, []string{"ADOBE_CREDENTIALS", strings.Replace(download, cfg.ClientSecret, "mistyped", 1)}, []string{"ok    read"}},
		{0, manual("CLIENT_SECRET", `["second-secret"]`), []string{"ok    read"}},
		{1, []string{"ADOBE_CREDENTIALS", strings.NewReplacer(cfg.ClientSecret, "mistyped", "second-secret", "mistyped too").Replace(download)}, []string{"FAIL  exchange", "X-Debug-Id", "download it again"}},
		{0, manual("ADOBE_CREDENTIAL_FILE", "x"), []string{"WORKFRONT_ADOBE_CREDENTIAL_FILE is not one of"}},
		{1, manual("ADOBE_SCOPES", ""), []string{"FAIL  configuration", "WORKFRONT_ADOBE_SCOPES is not set"}},
		{1, manual("ADOBE_SCOPES", "other"), []string{"FAIL  exchange", `the scopes "other"`}},
		{1, manual("CLIENT_ID", tenant.Config().ClientID), []string{"FAIL  exchange", "may still be the old JWT application's"}},
		{1, manual("CLIENT_ID", "1@techacct.adobe.com"), []string{"WORKFRONT_CLIENT_ID looks like an address"}},
		{1, manual("ADOBE_ORG_ID", "1@techacct.adobe.com"), []string{"does not end in @AdobeOrg", "FAIL  read", "the Organization ID is its own"}},
	} {
		configure(t, tenant)
		for i := 0; i < len(tt.vars); i += 2 {
			t.Setenv("WORKFRONT_"+tt.vars[i], tt.vars[i+1])
		}
		stdout, stderr := command(t, tt.status, "check")
		Contains(t, stdout, tt.says...)
		Omits(t, stdout+stderr, cfg.ClientSecret, "second-secret", "mistyped", "eyJ", "February", "only the first")
	}
}

func TestCheckNeverPrintsTheSessionID(t *testing.T) {
	for userStatus, want := range map[int]string{200: `"[redacted] [redacted]" (user "1"), who is an`, 403: `as user "1", who is an`} {
		tenant := workfronttest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if strings.HasSuffix(r.URL.Path, "/session") {
				fmt.Fprint(w, `{"data":{"userID":"1","isAdmin":true,"sessionID":"live-session"}}`)
				return
			}
			w.WriteHeader(userStatus)
			fmt.Fprintf(w, `{"data":{"ID":"1","name":"live-session %s"}}`, strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "))
		}))
		defer tenant.Close()
		configure(t, tenant)
		t.Setenv("WORKFRONT_ADOBE_CREDENTIALS", string(tenant.ServerToServerJSON()))
		stdout, stderr := command(t, 0, "check")
		Contains(t, stdout, want)
		Omits(t, stdout+stderr, "live-session", "eyJ", "note")
	}
}

func TestCheckNotesThatAGatewaysPathIsIgnored(t *testing.T) {
	withAcme(t, http.NotFound, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		for domain, want := range map[string]int{
			"https://gw.example/private/v1": 1, "gw.example/private": 1, "gw.example:8443//private%?a": 1, "http://localhost:8080/private/": 1,
			"https://gw.example": 0, "https://gw.example/": 0, "gw.example/?next=/private": 0, "https://gw.example#/private": 0,
			Acme + "/private": 0, "acme/private": 0, "acme.my.workfront.adobe.com/private": 0,
		} {
			t.Setenv("WORKFRONT_DOMAIN", domain)
			stdout, stderr := command(t, 1, "check")
			Equal(t, "notes on "+domain, strings.Count(stdout, "the path in WORKFRONT_DOMAIN is ignored"), want)
			Omits(t, stdout+stderr, "private")
		}
	})
}
