package main

import (
	"crypto/rsa"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/testkey"
	. "github.com/workfrontauth/workfrontauth/internal/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// command runs the program and checks its exit status.
func command(t *testing.T, status int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	if got := run(t.Context(), args, &out, &errs); got != status {
		t.Errorf("%q exits with %d, want %d\n%s%s", args, got, status, &out, &errs)
	}
	return out.String(), errs.String()
}

// configure points the variables at tenant, from an empty folder.
func configure(t *testing.T, tenant *workfronttest.Tenant) {
	t.Helper()
	t.Chdir(t.TempDir())
	cfg := tenant.Config()
	for name, value := range map[string]string{
		"DOMAIN": cfg.Domain, "CLIENT_ID": cfg.ClientID, "CUSTOMER_ID": cfg.CustomerID, "USER_ID": cfg.UserID,
		"CLIENT_SECRET": cfg.ClientSecret, "CLIENT_SECRET_FILE": "", "PRIVATE_KEY": testkey.PEM(cfg.Key), "PRIVATE_KEY_FILE": "",
		"ADOBE_CREDENTIALS": "", "ADOBE_CREDENTIALS_FILE": "", "ADOBE_ORG_ID": "", "ADOBE_SCOPES": "",
		"ADOBE_TOKEN_URL": tenant.ServerToServerConfig().TokenURL,
	} {
		t.Setenv("WORKFRONT_"+name, value)
	}
}

func TestUsage(t *testing.T) {
	t.Chdir(t.TempDir())
	for line, status := range map[string]int{
		"-h": 0, "help": 0, "keygen -h": 0, "check --help": 0, "token -h": 0,
		"": 2, "login": 2, "token extra": 2, "check -secret x": 2, "keygen -days 0": 2, "keygen -days x": 2,
	} {
		stdout, stderr := command(t, status, strings.Fields(line)...)
		Contains(t, stderr, "Usage: workfront-auth")
		if stdout != "" {
			t.Errorf("%q prints %q", line, stdout)
		}
	}
}

func TestKeygenThenCheck(t *testing.T) {
	tenant := workfronttest.NewServer(nil)
	defer tenant.Close()
	configure(t, tenant)

	_, stderr := command(t, 0, "keygen")
	Contains(t, stderr, "Add a public key")
	if mode := Must(os.Stat(keyFile))(t).Mode(); mode != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("the key's mode is %v", mode)
	}
	cert := Must(readCertificates(certFile))(t)[0]
	if days := time.Until(cert.NotAfter).Hours() / 24; days < 364 || days > 366 {
		t.Errorf("valid for %.1f days", days)
	}

	tenant.SetKeys(cert.PublicKey.(*rsa.PublicKey))
	t.Setenv("WORKFRONT_PRIVATE_KEY", "")
	t.Setenv("WORKFRONT_PRIVATE_KEY_FILE", keyFile)
	stdout, _ := command(t, 0, "check", "-cert", certFile)
	Contains(t, stdout, "ok    configuration", "RSA, 2048 bits", "expires on "+cert.NotAfter.Format(time.DateOnly),
		"ok    exchange", `calls act as "Test User"`, "1 February 2027", "WORKFRONT_ADOBE_CREDENTIALS_FILE")
}

func TestKeygenOverwritesNothingAndLeavesNoHalfPair(t *testing.T) {
	for _, name := range []string{keyFile, certFile} {
		t.Chdir(t.TempDir())
		WriteFile(t, name, "mine")
		_, stderr := command(t, 1, "keygen")
		Contains(t, stderr, name+" already exists")
		if files := Must(os.ReadDir("."))(t); len(files) != 1 || string(Must(os.ReadFile(name))(t)) != "mine" {
			t.Errorf("left %v", files)
		}
	}
}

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
		{0, []string{"ADOBE_CREDENTIALS", download}, []string{"Server-to-Server", "lists 2 secrets", "23h59m59s", `"Test techacct"`, "is not an administrator", "little access"}},
		{0, manual(), []string{"ok    read"}},
		{1, []string{"ADOBE_CREDENTIALS", download[:len(download)/2]}, []string{"FAIL  configuration", "WORKFRONT_ADOBE_CREDENTIALS: the JSON is cut off"}},
		{1, []string{"ADOBE_CREDENTIALS", strings.Replace(download, cfg.ClientSecret, "mistyped", 1)}, []string{"FAIL  exchange", "X-Debug-Id", "download it again"}},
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
		Omits(t, stdout+stderr, cfg.ClientSecret, "second-secret", "mistyped", "eyJ", "February")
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
