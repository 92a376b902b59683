package workfrontauth_test

import (
	"crypto"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/youmark/pkcs8"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/testkey"
)

// setenv replaces the WORKFRONT_ variables with the given names and values.
func setenv(t *testing.T, pairs ...string) {
	t.Helper()
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "WORKFRONT_") {
			t.Setenv(name, "")
		}
	}
	for i := 0; i < len(pairs); i += 2 {
		t.Setenv("WORKFRONT_"+pairs[i], pairs[i+1])
	}
}

func withIDs(pairs ...string) []string {
	return append([]string{"DOMAIN", "acme", "CLIENT_ID", "client", "CUSTOMER_ID", "customer", "USER_ID", "user"}, pairs...)
}

func write(t *testing.T, path, content string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func tempFile(t *testing.T, content string) string {
	t.Helper()
	return write(t, filepath.Join(t.TempDir(), "file"), content)
}

func isFirstKey(key crypto.Signer) bool { return testkey.First().Equal(key) }

func TestEnvSurvivesEditors(t *testing.T) {
	for _, form := range []string{"%s", " %s \r\n", `"%s"` + "\r", "' %s '", "\uFEFF%s\n", "“%s”\u200B"} {
		wrap := func(s string) string { return fmt.Sprintf(form, s) }
		setenv(t, "DOMAIN", wrap("acme"), "CLIENT_ID", wrap("client"), "CUSTOMER_ID", wrap("customer"), "USER_ID", wrap("user"),
			"CLIENT_SECRET", wrap(secret), "PRIVATE_KEY", wrap(testkey.PEM(testkey.First())))
		cfg := must(workfrontauth.ConfigFromEnv())
		equal(t, "values", strings.Join([]string{cfg.Domain, cfg.ClientID, cfg.CustomerID, cfg.UserID, cfg.ClientSecret}, "|"),
			"acme|client|customer|user|"+secret)
		equal(t, "key", isFirstKey(cfg.Key), true)
		equal(t, "has a hook", cfg.Credentials != nil, false)
	}
}

func TestSecretFileEncodings(t *testing.T) {
	for _, content := range []string{
		"aé\n", "\uFEFFaé\r\n", "\xff\xfea\x00\xe9\x00\r\x00\n\x00", "\xfe\xff\x00a\x00\xe9", "a\x00\xe9\x00", "\x00a\x00\xe9",
		"\xff\xfea\x00\xe9\x00\n",
	} {
		setenv(t, withIDs("CLIENT_SECRET_FILE", `"`+tempFile(t, content)+`"`, "PRIVATE_KEY", testkey.PEM(testkey.First()))...)
		equal(t, "secret", must(workfrontauth.ConfigFromEnv()).ClientSecret, "aé")
	}
}

func TestEnvPassphrase(t *testing.T) {
	const variable = ` "horse" `
	for _, passphrase := range []string{"horse", variable} {
		file := tempFile(t, string(must(pkcs8.MarshalPrivateKey(testkey.First(), []byte(passphrase), nil))))
		setenv(t, withIDs("CLIENT_SECRET", secret, "PRIVATE_KEY_FILE", file, "PRIVATE_KEY_PASSPHRASE", variable)...)
		equal(t, "key", isFirstKey(must(workfrontauth.ConfigFromEnv()).Key), true)
	}
}

func TestEnvErrorsNameTheVariableAndNotItsValue(t *testing.T) {
	setenv(t)
	_, err := workfrontauth.ConfigFromEnv()
	wantError(t, err, "WORKFRONT_DOMAIN", "WORKFRONT_CLIENT_ID", "WORKFRONT_CLIENT_SECRET_FILE",
		"WORKFRONT_CUSTOMER_ID", "WORKFRONT_USER_ID", "WORKFRONT_PRIVATE_KEY_FILE", "WORKFRONT_ADOBE_CREDENTIALS_FILE")

	key := testkey.PEM(testkey.First())
	for want, vars := range map[string][]string{
		"WORKFRONT_DOMAIN: plain http":                        {"DOMAIN", "http://acme.my.workfront.com"},
		"WORKFRONT_ADOBE_CREDENTIALS_FILE are both set":       {"ADOBE_CREDENTIALS", download, "ADOBE_CREDENTIALS_FILE", "x"},
		"WORKFRONT_ADOBE_CREDENTIALS_FILE: cannot read":       {"ADOBE_CREDENTIALS_FILE", secret},
		"WORKFRONT_ADOBE_CREDENTIALS: this looks like a file": {"ADOBE_CREDENTIALS", "./download.json"},
		"WORKFRONT_ADOBE_SCOPES is not set":                   {"ADOBE_ORG_ID", "org"},
		"WORKFRONT_ADOBE_TOKEN_URL: plain http":               {"ADOBE_CREDENTIALS", download, "ADOBE_TOKEN_URL", "http://example.com"},
		"WORKFRONT_PRIVATE_KEY: this is a download":           {"PRIVATE_KEY", download},
		"WORKFRONT_CLIENT_SECRET: this is a download":         {"CLIENT_SECRET", download},
		"WORKFRONT_CLIENT_SECRET_FILE are both set":           {"CLIENT_SECRET", secret, "CLIENT_SECRET_FILE", "x"},
		"WORKFRONT_PRIVATE_KEY_FILE are both set":             {"PRIVATE_KEY", key, "PRIVATE_KEY_FILE", "x"},
		"WORKFRONT_CLIENT_SECRET_FILE: cannot read":           {"CLIENT_SECRET_FILE", secret},
		"WORKFRONT_PRIVATE_KEY_FILE: cannot read":             {"PRIVATE_KEY_FILE", key},
		"WORKFRONT_CLIENT_SECRET_FILE: the secret is empty":   {"CLIENT_SECRET_FILE", tempFile(t, "\n")},
		"WORKFRONT_CLIENT_SECRET_FILE: the input is over 1":   {"CLIENT_SECRET_FILE", tempFile(t, strings.Repeat("x", mib+1))},
		"WORKFRONT_CLIENT_SECRET_FILE: this is a key":         {"CLIENT_SECRET_FILE", tempFile(t, key)},
		"WORKFRONT_PRIVATE_KEY: this looks like a file path":  {"PRIVATE_KEY", "./private.key"},
		"WORKFRONT_PRIVATE_KEY: the key is truncated or dama": {"PRIVATE_KEY", key[:200]},
	} {
		setenv(t, withIDs(vars...)...)
		cfg, err := workfrontauth.ConfigFromEnv()
		wantError(t, err, want)
		omits(t, err.Error(), "s3cr3t", key[100:130])
		equal(t, "the rest of the Config", cfg.UserID, "user")
	}
}

const download = `{"ORG_ID":"org@AdobeOrg","CLIENT_ID":"new","CLIENT_SECRETS":["first","second"],"SCOPES":["a","b"]}`

func TestServerToServerFromEnv(t *testing.T) {
	gone := withIDs("CLIENT_SECRET_FILE", "gone", "PRIVATE_KEY_FILE", "gone", "PRIVATE_KEY", "both")
	manual := withIDs("PRIVATE_KEY_FILE", "gone", "ADOBE_ORG_ID", "org@AdobeOrg", "CLIENT_ID", "new", "CLIENT_SECRET", "first")
	for _, vars := range [][]string{
		slices.Concat(gone, []string{"ADOBE_CREDENTIALS", "'" + download + "'"}),
		slices.Concat(gone, []string{"ADOBE_CREDENTIALS_FILE", tempFile(t, download), "ADOBE_ORG_ID", "other", "ADOBE_SCOPES", "other"}),
		slices.Concat(gone, []string{"ADOBE_CREDENTIALS", strings.Replace(download, "SCOPES", "other", 1), "ADOBE_SCOPES", "a b"}),
		slices.Concat(manual, []string{"ADOBE_SCOPES", "a, b"}),
		slices.Concat(manual, []string{"ADOBE_SCOPES", `["a","b"]`}),
	} {
		setenv(t, append(vars, "ADOBE_TOKEN_URL", "http://localhost/t")...)
		cfg := must(workfrontauth.ConfigFromEnv())
		equal(t, "values", fmt.Sprintln(cfg.Domain, cfg.OrgID, cfg.ClientID, cfg.ClientSecret, cfg.Scopes, cfg.TokenURL, cfg.UserID),
			"acme org@AdobeOrg new first [a b] http://localhost/t user\n")
	}

	setenv(t, "DOMAIN", "acme", "ADOBE_CREDENTIALS", download)
	cfg := must(workfrontauth.ConfigFromJSON([]byte(download)))
	cfg.Domain = "acme"
	equal(t, "the same as from JSON", reflect.DeepEqual(must(workfrontauth.ConfigFromEnv()), cfg), true)
}
