package workfrontauth_test

import (
	"crypto"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/youmark/pkcs8"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/test/testkey"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func WithIDs(pairs ...string) []string {
	return append([]string{"DOMAIN", "acme", "CLIENT_ID", "client", "CUSTOMER_ID", "customer", "USER_ID", "user"}, pairs...)
}

func isFirstKey(key crypto.Signer) bool { return testkey.First().Equal(key) }

func TestEnvSurvivesEditors(t *testing.T) {
	for _, form := range []string{"%s", " %s \r\n", `"%s"` + "\r", "' %s '", "\uFEFF%s\n", "“%s”\u200B"} {
		wrap := func(s string) string { return fmt.Sprintf(form, s) }
		Setenv(t, "DOMAIN", wrap("acme"), "CLIENT_ID", wrap("client"), "CUSTOMER_ID", wrap("customer"), "USER_ID", wrap("user"),
			"CLIENT_SECRET", wrap(Secret), "PRIVATE_KEY", wrap(testkey.PEM(testkey.First())))
		cfg := Must(workfrontauth.ConfigFromEnv())(t)
		Equal(t, "values", strings.Join([]string{cfg.Domain, cfg.ClientID, cfg.CustomerID, cfg.UserID, cfg.ClientSecret}, "|"),
			"acme|client|customer|user|"+Secret)
		Equal(t, "key", isFirstKey(cfg.Key), true)
		Equal(t, "has a hook", cfg.Credentials != nil, false)
	}
}

func TestSecretFileEncodings(t *testing.T) {
	for _, content := range []string{
		"aé\n", "\uFEFFaé\r\n", "\xff\xfea\x00\xe9\x00\r\x00\n\x00", "\xfe\xff\x00a\x00\xe9", "a\x00\xe9\x00", "\x00a\x00\xe9",
		"\xff\xfea\x00\xe9\x00\n",
	} {
		Setenv(t, WithIDs("CLIENT_SECRET_FILE", `"`+TempFile(t, content)+`"`, "PRIVATE_KEY", testkey.PEM(testkey.First()))...)
		Equal(t, "secret", Must(workfrontauth.ConfigFromEnv())(t).ClientSecret, "aé")
	}
}

func TestEnvPassphrase(t *testing.T) {
	const variable = ` "horse" `
	for _, passphrase := range []string{"horse", variable} {
		file := TempFile(t, string(Must(pkcs8.MarshalPrivateKey(testkey.First(), []byte(passphrase), nil))(t)))
		Setenv(t, WithIDs("CLIENT_SECRET", Secret, "PRIVATE_KEY_FILE", file, "PRIVATE_KEY_PASSPHRASE", variable)...)
		Equal(t, "key", isFirstKey(Must(workfrontauth.ConfigFromEnv())(t).Key), true)
	}
}

func TestEnvErrorsNameTheVariableAndNotItsValue(t *testing.T) {
	Setenv(t, "CLIENT_ID", "client")
	_, err := workfrontauth.ConfigFromEnv()
	WantError(t, err, "WORKFRONT_DOMAIN", "WORKFRONT_CLIENT_SECRET_FILE",
		"WORKFRONT_CUSTOMER_ID", "WORKFRONT_USER_ID", "WORKFRONT_PRIVATE_KEY_FILE", "WORKFRONT_ADOBE_CREDENTIALS_FILE")

	key := testkey.PEM(testkey.First())
	for want, vars := range map[string][]string{
		"WORKFRONT_DOMAIN: plain http":                        {"DOMAIN", "http://acme.my.workfront.com"},
		"WORKFRONT_ADOBE_CREDENTIALS_FILE are both set":       {"ADOBE_CREDENTIALS", Download, "ADOBE_CREDENTIALS_FILE", "x"},
		"WORKFRONT_ADOBE_CREDENTIALS_FILE: cannot read":       {"ADOBE_CREDENTIALS_FILE", Secret},
		"WORKFRONT_ADOBE_CREDENTIALS: this looks like a file": {"ADOBE_CREDENTIALS", "./download.json"},
		"WORKFRONT_TOKEN_CACHE_DIR: only a shell":             {"TOKEN_CACHE_DIR", "~/tokens"},
		"WORKFRONT_ADOBE_SCOPES is not set":                   {"ADOBE_ORG_ID", "org"},
		"WORKFRONT_ADOBE_TOKEN_URL: plain http":               {"ADOBE_CREDENTIALS", Download, "ADOBE_TOKEN_URL", "http://example.com"},
		"WORKFRONT_PRIVATE_KEY: this is a download":           {"PRIVATE_KEY", Download},
		"WORKFRONT_CLIENT_SECRET: this is a download":         {"CLIENT_SECRET", Download},
		"WORKFRONT_CLIENT_SECRET_FILE are both set":           {"CLIENT_SECRET", Secret, "CLIENT_SECRET_FILE", "x"},
		"WORKFRONT_PRIVATE_KEY_FILE are both set":             {"PRIVATE_KEY", key, "PRIVATE_KEY_FILE", "x"},
		"WORKFRONT_CLIENT_SECRET_FILE: cannot read":           {"CLIENT_SECRET_FILE", Secret},
		"WORKFRONT_PRIVATE_KEY_FILE: cannot read":             {"PRIVATE_KEY_FILE", key},
		"WORKFRONT_CLIENT_SECRET_FILE: the secret is empty":   {"CLIENT_SECRET_FILE", TempFile(t, "\n")},
		"WORKFRONT_CLIENT_SECRET_FILE: the input is over 1":   {"CLIENT_SECRET_FILE", TempFile(t, strings.Repeat("x", MiB+1))},
		"WORKFRONT_CLIENT_SECRET_FILE: this is a key":         {"CLIENT_SECRET_FILE", TempFile(t, key)},
		"WORKFRONT_PRIVATE_KEY: this looks like a file path":  {"PRIVATE_KEY", "./private.key"},
		"WORKFRONT_PRIVATE_KEY: the key is truncated or dama": {"PRIVATE_KEY", key[:200]},
	} {
		Setenv(t, WithIDs(vars...)...)
		cfg, err := workfrontauth.ConfigFromEnv()
		WantError(t, err, want)
		Omits(t, err.Error(), "s3cr3t", key[100:130])
		Equal(t, "the rest of the Config", cfg.UserID, "user")
	}
}

func TestServerToServerFromEnv(t *testing.T) {
	gone := WithIDs("CLIENT_SECRET_FILE", "gone", "PRIVATE_KEY_FILE", "gone", "PRIVATE_KEY", "both")
	manual := WithIDs("PRIVATE_KEY_FILE", "gone", "ADOBE_ORG_ID", "org@AdobeOrg", "CLIENT_ID", "new", "CLIENT_SECRET", "first")
	for _, vars := range [][]string{
		slices.Concat(gone, []string{"ADOBE_CREDENTIALS", "'" + Download + "'"}),
		slices.Concat(gone, []string{"ADOBE_CREDENTIALS_FILE", TempFile(t, Download), "ADOBE_ORG_ID", "other", "ADOBE_SCOPES", "other"}),
		slices.Concat(gone, []string{"ADOBE_CREDENTIALS", strings.Replace(Download, "SCOPES", "other", 1), "ADOBE_SCOPES", "a b"}),
		slices.Concat(manual, []string{"ADOBE_SCOPES", "a, b"}),
		slices.Concat(manual, []string{"ADOBE_SCOPES", `["a","b"]`}),
	} {
		Setenv(t, append(vars, "ADOBE_TOKEN_URL", "http://localhost/t")...)
		cfg := Must(workfrontauth.ConfigFromEnv())(t)
		Equal(t, "values", fmt.Sprintln(cfg.Domain, cfg.OrgID, cfg.ClientID, cfg.ClientSecret, cfg.Scopes, cfg.TokenURL, cfg.UserID),
			"acme org@AdobeOrg new first [a b] http://localhost/t user\n")
	}
}

func TestTokenCacheFromEnv(t *testing.T) {
	t.Chdir(t.TempDir())
	for dir, want := range map[string]workfrontauth.TokenCache{"": nil, `"tokens"`: workfrontauth.DirCache(Must(filepath.Abs("tokens"))(t))} {
		Setenv(t, "DOMAIN", "acme", "ADOBE_CREDENTIALS", Download, "TOKEN_CACHE_DIR", dir)
		Equal(t, "TokenCache", Must(workfrontauth.ConfigFromEnv())(t).TokenCache, want)
	}
}

func TestNoVariableIsSet(t *testing.T) {
	Setenv(t)
	_, err := workfrontauth.ConfigFromEnv()
	WantError(t, err)
	Equal(t, "variables", fmt.Sprint(regexp.MustCompile(`WORKFRONT_\w+`).FindAllString(err.Error(), -1)), "[WORKFRONT_DOMAIN WORKFRONT_ADOBE_CREDENTIALS_FILE]")
	lines := strings.Split(err.Error(), "\n")
	Equal(t, "one last line on JWT applications", len(lines) == 3 && strings.Contains(lines[2], "JWT application"), true)
}
