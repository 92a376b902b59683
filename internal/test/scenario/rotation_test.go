package scenario_test

import (
	"context"
	"crypto"
	"crypto/rsa"
	"errors"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/test/testkey"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// A rotation is a tenant that accepts "old-secret" and the first key, and a
// Config that reads them from files.
type rotation struct {
	*workfronttest.Tenant
	cfg                 workfrontauth.Config
	secretFile, keyFile string
	log                 SyncBuffer
}

func newRotation(t *testing.T) *rotation {
	t.Helper()
	r := &rotation{
		Tenant:     workfronttest.NewTenant(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})),
		secretFile: TempFile(t, "old-secret\n"),
		keyFile:    TempFile(t, testkey.PEM(testkey.First())),
	}
	r.accept("old-secret", &testkey.First().PublicKey)
	app := r.Config()
	Setenv(t, "DOMAIN", app.Domain, "CLIENT_ID", app.ClientID, "CUSTOMER_ID", app.CustomerID, "USER_ID", app.UserID,
		"CLIENT_SECRET_FILE", r.secretFile, "PRIVATE_KEY_FILE", r.keyFile)
	r.cfg = Must(workfrontauth.ConfigFromEnv())(t)
	r.cfg.Base, r.cfg.Logger = r.Tenant, slog.New(slog.NewTextHandler(&r.log, nil))
	return r
}

func (r *rotation) accept(secret string, key *rsa.PublicKey) {
	r.SetSecrets(secret)
	r.SetKeys(key)
}

// call makes a call that needs a new exchange.
func (r *rotation) call(t *testing.T, client *http.Client) {
	t.Helper()
	r.RevokeSessions()
	Get(client, r.cfg.BaseURL()).Want(t, 200)
}

func TestFilesRotateWithoutAFailedCall(t *testing.T) {
	r := newRotation(t)
	client := Must(workfrontauth.NewClient(r.cfg))(t)
	r.call(t, client)

	newKey := testkey.PEM(testkey.Second())
	WriteFile(t, r.secretFile, "new-secret")
	WriteFile(t, r.keyFile, newKey)
	r.accept("new-secret", &testkey.Second().PublicKey)
	r.call(t, client)
	Contains(t, r.log.String(), "accepted new credentials")
	Omits(t, r.log.String(), "last good")

	// A bad file keeps its last good value, and does not hold back the other.
	WriteFile(t, r.keyFile, newKey[:500])
	WriteFile(t, r.secretFile, "newer-secret")
	r.accept("newer-secret", &testkey.Second().PublicKey)
	r.call(t, client)
	Contains(t, r.log.String(), "WORKFRONT_PRIVATE_KEY_FILE", "truncated")

	if err := os.Remove(r.secretFile); err != nil {
		t.Fatal(err)
	}
	r.call(t, client)
	Contains(t, r.log.String(), "WORKFRONT_CLIENT_SECRET_FILE")

	WriteFile(t, r.secretFile, "newest-sec") // half written
	r.call(t, client)
	Contains(t, r.log.String(), "new credentials were refused")
	Omits(t, r.log.String(), "-sec", newKey[100:130])
}

func TestRefusedKeyDoesNotHoldBackANewSecret(t *testing.T) {
	r := newRotation(t)
	WriteFile(t, r.keyFile, testkey.PEM(testkey.Second()))
	WriteFile(t, r.secretFile, "new-secret")
	r.SetSecrets("new-secret")
	r.call(t, Must(workfrontauth.NewClient(r.cfg))(t))
	Contains(t, r.log.String(), "new credentials were refused")
}

func TestValueSetAfterConfigFromEnvWins(t *testing.T) {
	t.Run("secret", func(t *testing.T) {
		r := newRotation(t)
		r.cfg.ClientSecret = "own-secret"
		WriteFile(t, r.keyFile, testkey.PEM(testkey.Second()))
		r.accept("own-secret", &testkey.Second().PublicKey)
		r.call(t, Must(workfrontauth.NewClient(r.cfg))(t))
		Equal(t, "exchanges", r.Exchanges(), 1)
	})
	t.Run("key", func(t *testing.T) {
		r := newRotation(t)
		r.cfg.Key = HookedKey{Signer: testkey.Second(), Before: func() error { return nil }}
		WriteFile(t, r.secretFile, "new-secret")
		r.accept("new-secret", &testkey.Second().PublicKey)
		r.call(t, Must(workfrontauth.NewClient(r.cfg))(t))
		Equal(t, "exchanges", r.Exchanges(), 1)
	})
}

func TestCredentialsHook(t *testing.T) {
	type hook = func(context.Context) (string, crypto.Signer, error)
	for want, bad := range map[string]hook{
		"vault is sealed": func(context.Context) (string, crypto.Signer, error) { return "", nil, errors.New("vault is sealed") },
		"nil *rsa":        func(context.Context) (string, crypto.Signer, error) { return "x", (*rsa.PrivateKey)(nil), nil },
		"deadline exceeded": func(ctx context.Context) (string, crypto.Signer, error) {
			<-ctx.Done()
			return "", nil, ctx.Err()
		},
	} {
		InBubble(t, want, func(t *testing.T) {
			m := NewMock(t)
			issue := m.Exchange
			m.Exchange = func(req *http.Request) (*http.Response, error) {
				Equal(t, "secret", req.PostFormValue("client_secret"), "from-vault")
				return issue(req)
			}
			hooks := make(chan hook, 3)
			hooks <- bad
			hooks <- func(context.Context) (string, crypto.Signer, error) { return "from-vault", testkey.First(), nil }
			hooks <- bad
			m.Cfg.ClientSecret, m.Cfg.Key = "", nil
			m.Cfg.Credentials = func(ctx context.Context, _ workfrontauth.Config) (string, crypto.Signer, error) {
				return (<-hooks)(ctx)
			}
			source := m.Source()

			_, err := source.Token()
			WantError(t, err, "Config.Credentials", want)
			Equal(t, "token", Must(source.Token())(t).AccessToken, "session-1")
			time.Sleep(2 * time.Hour)
			Equal(t, "token", Must(source.Token())(t).AccessToken, "session-2")
			Contains(t, m.Log.String(), "keeping the last good ones")
		})
	}
}

func TestCredentialsHookMustSupplyWhatIsMissing(t *testing.T) {
	m := NewMock(t)
	m.Cfg.Key = nil
	m.Cfg.Credentials = func(context.Context, workfrontauth.Config) (string, crypto.Signer, error) { return "x", nil, nil }
	_, err := m.Source().Token()
	WantError(t, err, "must return a secret and a key")
}

func TestDownloadRotatesWithoutAFailedCall(t *testing.T) {
	r := &rotation{Tenant: workfronttest.NewTenant(Answer("ok"))}
	app, file := r.ServerToServerConfig(), TempFile(t, string(r.ServerToServerJSON()))
	Setenv(t, "DOMAIN", app.Domain, "ADOBE_CREDENTIALS_FILE", file, "ADOBE_TOKEN_URL", app.TokenURL)
	r.cfg = Must(workfrontauth.ConfigFromEnv())(t)
	r.cfg.Base, r.cfg.Logger = r.Tenant, slog.New(slog.NewTextHandler(&r.log, nil))
	client := Must(workfrontauth.NewClient(r.cfg))(t)
	r.call(t, client)

	r.SetSecrets("new-secret")
	next := string(r.ServerToServerJSON())
	for _, step := range []struct {
		content, logged string
		exchanges       int
	}{
		{next, "accepted new credentials", 1},
		{next[:len(next)/2], "WORKFRONT_ADOBE_CREDENTIALS_FILE: the JSON is cut off", 1},
		{Download, "another credential", 1},
		{strings.Replace(next, "new-secret", "bad-secret", 1), "new credentials were refused", 2},
	} {
		WriteFile(t, file, step.content)
		before := r.Exchanges()
		r.call(t, client)
		Contains(t, r.log.String(), step.logged)
		Equal(t, "exchanges", r.Exchanges()-before, step.exchanges)
	}
	Omits(t, r.log.String(), "-secret", app.ClientSecret)
}

// A flakyKey fails to tell its public half the second time that it is asked, as
// a key management service may.
type flakyKey struct {
	crypto.Signer
	asked atomic.Int32
}

func (k *flakyKey) Public() crypto.PublicKey {
	if k.asked.Add(1) == 2 {
		return nil
	}
	return k.Signer.Public()
}

func TestKeyThatOnceFailsToTellItsPublicHalfStillSigns(t *testing.T) {
	cfg := workfronttest.NewTenant(nil).Config()
	cfg.Key = &flakyKey{Signer: cfg.Key}
	Equal(t, "Valid", Must(Must(workfrontauth.NewTokenSource(cfg))(t).Token())(t).Valid(), true)
}

func TestDisabledOldKeyDoesNotEndTheFallbacks(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		tenant := workfronttest.NewTenant(nil)
		cfg := tenant.Config()
		newKey := cfg.Key
		cfg.Key = HookedKey{Signer: testkey.First(), Before: func() error { return errors.New("disabled") }}
		cfg.Credentials = func(context.Context, workfrontauth.Config) (string, crypto.Signer, error) {
			return "not yet active", newKey, nil
		}
		Equal(t, "Valid", Must(Must(workfrontauth.NewTokenSource(cfg))(t).Token())(t).Valid(), true)
	})
}
