package main

import (
	"os"
	"regexp"
	"strings"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// eachVariable runs f for each plain variable that a credential uses, with all of them set
// to good values. The label is what a hint calls the variable.
func eachVariable(t *testing.T, f func(t *testing.T, tenant *workfronttest.Tenant, name, label string)) {
	for g, names := range map[Grant][]string{
		JWTGrant:    {"DOMAIN", "CLIENT_ID", "CLIENT_SECRET", "CUSTOMER_ID", "USER_ID"},
		ServerGrant: {"DOMAIN", "CLIENT_ID", "CLIENT_SECRET", "ADOBE_ORG_ID", "ADOBE_SCOPES"},
	} {
		for _, name := range names {
			t.Run(string(g)+" "+name, func(t *testing.T) {
				tenant := workfronttest.NewServer(nil)
				defer tenant.Close()
				configure(t, tenant)
				if cfg := tenant.ServerToServerConfig(); g == ServerGrant {
					Setenv(t, "DOMAIN", cfg.Domain, "ADOBE_TOKEN_URL", cfg.TokenURL, "CLIENT_ID", cfg.ClientID, "CLIENT_SECRET", cfg.ClientSecret,
						"ADOBE_ORG_ID", cfg.OrgID, "ADOBE_SCOPES", strings.Join(cfg.Scopes, ","))
				}
				name = "WORKFRONT_" + name
				f(t, tenant, name, strings.Replace(name, "WORKFRONT_CLIENT_SECRET", "the secret", 1))
			})
		}
	}
}

func TestCheckHintsAtACommentOrAReference(t *testing.T) {
	eachVariable(t, func(t *testing.T, _ *workfronttest.Tenant, name, label string) {
		t.Setenv(name, os.Getenv(name)+" # Private")
		stdout, _ := command(t, 1, "check")
		Equal(t, "a hint in "+stdout, regexp.MustCompile(label+` .* a comment`).MatchString(stdout), true)
		Equal(t, "hints", strings.Count(stdout, " a comment"), 1)
		Omits(t, stdout, "Private", "reference")

		for _, reference := range References {
			t.Setenv(name, reference)
			stdout, _ = command(t, 1, "check")
			Contains(t, stdout, label+" looks like an unresolved reference")
			Omits(t, stdout, reference, "address", "comment")
		}
	})
}

func TestCheckHintsOnlyAtWhatIsInUseAndHasFailed(t *testing.T) {
	tenant := workfronttest.NewServer(nil)
	defer tenant.Close()
	configure(t, tenant)
	t.Setenv("WORKFRONT_DOMAIN", tenant.Config().Domain+"/ # sandbox")
	for _, secret := range []string{"${x}", "a #b"} {
		tenant.SetSecrets(secret)
		t.Setenv("WORKFRONT_CLIENT_SECRET", secret)
		stdout, _ := command(t, 0, "check")
		Omits(t, stdout, "comment", "reference")
	}

	t.Setenv("WORKFRONT_ADOBE_ORG_ID", "org # sandbox")
	t.Setenv("WORKFRONT_ADOBE_SCOPES", "openid # sandbox")
	download := string(tenant.ServerToServerJSON())
	for value, hints := range map[string]int{
		download[:20]: 0,
		strings.Replace(download, "a #b", "wrong", 1):     0,
		strings.Replace(download, "@AdobeOrg", " # x", 1): 0,
		strings.Replace(download, "SCOPES", "OTHER", 1):   1,
	} {
		t.Setenv("WORKFRONT_ADOBE_CREDENTIALS", value)
		stdout, _ := command(t, 1, "check")
		Equal(t, "hints in "+stdout, strings.Count(stdout, " a comment"), hints)
	}
}

func TestCheckSendsNoRecord(t *testing.T) {
	eachVariable(t, func(t *testing.T, tenant *workfronttest.Tenant, name, _ string) {
		for _, record := range []string{`{"a":"private","b":"private"}`, `[{"a":"private","b":"private"}]`} {
			if t.Setenv(name, record); name == "WORKFRONT_CLIENT_SECRET" {
				t.Setenv(name, "")
				t.Setenv(name+"_FILE", TempFile(t, record))
			}
			stdout, stderr := command(t, 1, "check")
			Contains(t, stdout, "FAIL  configuration")
			Equal(t, "the advice in "+stdout, strings.Contains(stdout, "pick out"), name != "WORKFRONT_DOMAIN" && name != "WORKFRONT_ADOBE_SCOPES")
			Omits(t, stdout+stderr, "private")
			Equal(t, "exchanges", tenant.Exchanges(), 0)
		}
	})
}
