package workfrontauth_test

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// readers are the ways to make a Config from a download.
var readers = map[string]func(t *testing.T, download string) (workfrontauth.Config, error){
	"JSON": func(_ *testing.T, download string) (workfrontauth.Config, error) {
		return workfrontauth.ConfigFromJSON([]byte(download))
	},
	"file": func(t *testing.T, download string) (workfrontauth.Config, error) {
		return workfrontauth.ConfigFromFile(TempFile(t, download))
	},
	"variable": func(t *testing.T, download string) (workfrontauth.Config, error) {
		Setenv(t, "DOMAIN", "acme", "ADOBE_CREDENTIALS", download)
		return workfrontauth.ConfigFromEnv()
	},
	"file in a variable": func(t *testing.T, download string) (workfrontauth.Config, error) {
		Setenv(t, "DOMAIN", "acme", "ADOBE_CREDENTIALS_FILE", TempFile(t, download))
		return workfrontauth.ConfigFromEnv()
	},
}

// exchanger returns a function that makes a call which needs a new token, and
// returns the number of exchanges that this took.
func exchanger(t *testing.T, tenant *workfronttest.Tenant, cfg workfrontauth.Config) func() int {
	t.Helper()
	fake := tenant.ServerToServerConfig()
	cfg.Domain, cfg.Base, cfg.TokenURL = fake.Domain, fake.Base, fake.TokenURL
	client := Must(workfrontauth.NewClient(cfg))(t)
	return func() int {
		t.Helper()
		before := tenant.Exchanges()
		tenant.RevokeSessions()
		Get(client, cfg.BaseURL()).Want(t, http.StatusOK)
		return tenant.Exchanges() - before
	}
}

func TestEitherOfTwoSecretsMayBeDeleted(t *testing.T) {
	tenant := workfronttest.NewTenant(Answer("ok"))
	for name, read := range readers {
		t.Run(name, func(t *testing.T) {
			tenant.SetSecrets("first-secret", "second-secret")
			cfg := Must(read(t, string(tenant.ServerToServerJSON())))(t)
			Equal(t, "ClientSecret", cfg.ClientSecret, "first-secret")
			Omits(t, fmt.Sprintf("%v %#v", cfg, struct{ cfg workfrontauth.Config }{cfg}), "second-secret")
			cfg.TokenCache = workfrontauth.DirCache(t.TempDir())
			call := exchanger(t, tenant, cfg)

			tenant.SetSecrets("second-secret")
			Equal(t, "exchanges to find the second", call(), 2)
			Equal(t, "exchanges once it is kept", call(), 1)

			before := tenant.Exchanges()
			cfg.Domain, cfg.Base, cfg.TokenURL = "acme", tenant, tenant.ServerToServerConfig().TokenURL
			Must(Must(workfrontauth.NewTokenSource(cfg))(t).Token())(t)
			Equal(t, "exchanges of a run that finds its token in the cache", tenant.Exchanges(), before)

			tenant.SetSecrets("first-secret")
			Equal(t, "exchanges to go back", call(), 2)

			cfg.ClientSecret, cfg.TokenCache = "own-secret", nil
			tenant.SetSecrets("second-secret")
			_, err := Must(workfrontauth.NewTokenSource(cfg))(t).Token()
			WantError(t, err, "invalid_client") // the program's own secret replaces both
		})
	}
}

func TestErrorIsOfTheSecretThatGotFurthest(t *testing.T) {
	tenant := workfronttest.NewTenant(nil)
	tenant.SetSecrets("first", "second")
	cfg := Must(workfrontauth.ConfigFromJSON(tenant.ServerToServerJSON()))(t)
	cfg.Domain, cfg.Base, cfg.TokenURL, cfg.Scopes = "acme", tenant, tenant.ServerToServerConfig().TokenURL, []string{"other"}
	for _, live := range []string{"first", "second"} {
		tenant.SetSecrets(live)
		_, err := Must(workfrontauth.NewTokenSource(cfg))(t).Token()
		WantError(t, err, "invalid_scope")
	}
}

func TestSecretGivenAsAList(t *testing.T) {
	tenant := workfronttest.NewTenant(Answer("ok"))
	for given, live := range map[string][]string{
		`["s3"]`: {"s3", `["s3"]`}, `[s3]`: {"s3", "[s3]"}, `'[ "s3" ]'`: {"s3"}, `"[\"s3\"]"`: {"s3"}, `['s3']`: {"s3"},
		`["a,\/b"]`: {"a,/b"}, `["old","new"]`: {"old", "new"}, `[]`: {"[]"}, `[a]b[c]`: {"[a]b[c]"},
	} {
		for _, g := range []Grant{JWTGrant, ServerGrant} {
			for _, secret := range live {
				tenant.SetSecrets(secret)
				cfg := g.Config(tenant)
				cfg.ClientSecret = given
				if _, err := Must(workfrontauth.NewTokenSource(cfg))(t).Token(); err != nil {
					t.Errorf("%s given as %s: %v", secret, given, err)
				}
			}
		}
	}
}

func TestConfigFromFileFollowsTheFile(t *testing.T) {
	tenant := workfronttest.NewTenant(Answer("ok"))
	t.Chdir(t.TempDir())
	path := WriteFile(t, "download.json", string(tenant.ServerToServerJSON()))
	call, dir := exchanger(t, tenant, Must(workfrontauth.ConfigFromFile(path))(t)), Must(os.Getwd())(t)
	t.Chdir(t.TempDir())
	call()

	tenant.SetSecrets("new", "newer")
	path = WriteFile(t, dir+"/"+path, string(tenant.ServerToServerJSON()))
	Equal(t, "exchanges with the new file", call(), 1)

	Equal(t, "removing the file", os.Remove(path), nil)
	tenant.SetSecrets("newer")
	Equal(t, "exchanges with its last good secrets", call(), 2)
}

func TestConfigFromFileQuotesNoPath(t *testing.T) {
	_, err := workfrontauth.ConfigFromFile(Download)
	WantError(t, err, "ConfigFromFile", "cannot read the file")
	Omits(t, err.Error(), "first")

	_, err = workfrontauth.ConfigFromFile("first.json") // Windows takes a name with quotes for invalid, not missing
	Equal(t, "ErrNotExist", errors.Is(err, fs.ErrNotExist), true)
	Omits(t, err.Error(), "first")
}

func TestNearMissIsReadOrIsNotADownload(t *testing.T) {
	const aio = `{"client_id":"i","client_secrets":["s"],"ims_org_id":"o","scopes":["openid"]}`
	for name, read := range readers {
		cfg := Must(read(t, aio))(t)
		Equal(t, name, fmt.Sprintln(cfg.ClientID, cfg.ClientSecret, cfg.OrgID, cfg.Scopes), "i s o [openid]\n")
		for _, rename := range [][2]string{{"ims_org_id", "orgId"}, {"client_id", "clientId"}, {"client_secrets", "client_secret"}} {
			_, err := read(t, strings.Replace(aio, rename[0], rename[1], 1))
			WantError(t, err, "this is not", "download")
			Omits(t, err.Error(), "has no")
		}
	}
}
