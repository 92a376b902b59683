package workfrontauth_test

import (
	"bytes"
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/test/testkey"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func TestBaseURL(t *testing.T) {
	Equal(t, "BaseURL", workfrontauth.Config{Domain: " Acme "}.BaseURL(), Acme)
	Equal(t, "BaseURL", workfrontauth.Config{Domain: "not a host"}.BaseURL(), "")
}

func TestMissingFieldsAreReportedAtOnce(t *testing.T) {
	_, clientErr := workfrontauth.NewClient(workfrontauth.Config{})
	_, transportErr := workfrontauth.NewTransport(workfrontauth.Config{})
	_, sourceErr := workfrontauth.NewTokenSource(workfrontauth.Config{UserID: " "})
	for _, err := range []error{clientErr, transportErr, sourceErr} {
		WantError(t, err, "Domain", "ClientID", "ClientSecret", "CustomerID", "UserID", "Key")
		Contains(t, err.Error(), "ClientSecret, OrgID and Scopes (or, for a JWT")
	}
}

func TestInvalidConfig(t *testing.T) {
	key := func(k crypto.Signer) func(*workfrontauth.Config) {
		return func(c *workfrontauth.Config) { c.Key = k }
	}
	for want, spoil := range map[string]func(*workfrontauth.Config){
		"Key (it is nil)":                key(nil),
		"nil *rsa.PrivateKey":            key((*rsa.PrivateKey)(nil)),
		"not RSA":                        key(Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(t)),
		"1024 bits":                      key(testkey.New(1024)),
		"use https":                      func(c *workfrontauth.Config) { c.Domain = "http://acme.my.workfront.com?sessionID=pasted" },
		"Setup > System > Customer Info": func(c *workfrontauth.Config) { c.Domain = "experience.adobe.com/#/@acme" },
		"MaxConcurrent":                  func(c *workfrontauth.Config) { c.MaxConcurrent = -1 },
		"MaxBodyCopy: is under 1 MiB":    func(c *workfrontauth.Config) { c.MaxBodyCopy = MiB - 1 },
		"MaxBodyCopy":                    func(c *workfrontauth.Config) { c.MaxBodyCopy = -1 },
		"Retry: has a negative":          func(c *workfrontauth.Config) { c.Retry.MaxAttempts = -1 },
		"MinWait is longer":              func(c *workfrontauth.Config) { c.Retry.MinWait, c.Retry.MaxWait = time.Hour, time.Second },
	} {
		cfg := NewMock(t).Cfg
		spoil(&cfg)
		_, err := workfrontauth.NewClient(cfg)
		WantError(t, err, want)
		Omits(t, err.Error(), "pasted")
	}
}

func TestDomainThatIsNotWorkfrontsIsWarnedOfOnce(t *testing.T) {
	for domain, warnings := range map[string]int{
		"acme.com": 1, "acme.my.workfront.co": 1, "acme.sb1": 1, "https://gateway.example.com:8443": 1, "acme.notworkfront.com": 1,
		"acme": 0, "acme.sb01": 0, "acme.my.workfront.adobe.com": 0, "http://127.0.0.1:8080": 0, "http://[::1]": 0, "localhost": 0, "acme.test": 0,
	} {
		m := ServerGrant.Mock(t)
		m.Cfg.Domain = domain
		client := m.Client()
		for range 3 {
			Get(client, m.Cfg.BaseURL()).Want(t, 200)
		}
		Equal(t, "warnings for "+domain, strings.Count(m.Log.String(), "WARN"), warnings)
		Equal(t, "those about the domain", strings.Count(m.Log.String(), "Config.Domain is not one of Workfront's hosts"), warnings)
	}
}

func TestConstructorsMakeNoRequest(t *testing.T) {
	m := NewMock(t)
	m.Client()
	m.Source()
	Equal(t, "requests", m.Exchanges.Load()+m.Calls.Load(), 0)
}

func TestPrintingShowsNoSecret(t *testing.T) {
	Bubble(t, testPrinting)
}

func testPrinting(t *testing.T) {
	t.Helper()
	m := NewMock(t)
	m.Cfg.Domain = Acme + "/home?sessionID=pasted"
	transport := m.Transport()
	token := Must(transport.TokenSource().Token())(t)
	synctest.Wait() // fmt reads unexported fields without their lock

	type exported struct{ Config workfrontauth.Config }
	type unexported struct {
		transport *workfrontauth.Transport
		source    *workfrontauth.TokenSource
	}
	var out bytes.Buffer
	for _, value := range []any{
		m.Cfg, &m.Cfg, exported{m.Cfg}, []workfrontauth.Config{m.Cfg},
		transport, *transport, transport.Wrap(nil), transport.TokenSource(), unexported{transport, transport.TokenSource()},
	} {
		for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%d", "%x", "%t", "%10.3f"} {
			fmt.Fprintf(&out, verb+"\n", value)
		}
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "value", value)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "value", value)
	}
	d := testkey.First().D
	Omits(t, out.String(), "s3cr3t", fmt.Sprintf("%x", "s3cr3t"), "pasted", token.AccessToken, d.String()[:20], d.Text(16)[:20])
	Contains(t, fmt.Sprint(m.Cfg), Acme, "ClientID=client", "ClientSecret=[redacted]")
	Contains(t, fmt.Sprint(transport), Acme)
}

func TestValuesAreTrimmed(t *testing.T) {
	cfg := workfronttest.NewTenant(nil).Config()
	for _, value := range []*string{&cfg.Domain, &cfg.ClientID, &cfg.ClientSecret, &cfg.CustomerID, &cfg.UserID} {
		*value = " " + *value + "\r\n"
	}
	Equal(t, "Valid", Must(Must(workfrontauth.NewTokenSource(cfg))(t).Token())(t).Valid(), true)

	stored := cfg.ClientSecret
	cfg.ClientSecret = ""
	cfg.Credentials = func(context.Context, workfrontauth.Config) (string, crypto.Signer, error) { return stored, nil, nil }
	Equal(t, "Valid", Must(Must(workfrontauth.NewTokenSource(cfg))(t).Token())(t).Valid(), true)
}

func TestEveryLogLineNamesTheTenantAndTheCredential(t *testing.T) {
	for kind, variables := range map[string][]string{
		"jwt":              {"CLIENT_ID", "id", "CUSTOMER_ID", "customer", "USER_ID", "user", "PRIVATE_KEY", testkey.PEM(testkey.First()), "CLIENT_SECRET_FILE"},
		"server-to-server": {"ADOBE_CREDENTIALS_FILE"},
	} {
		file := TempFile(t, map[string]string{"jwt": "secret", "server-to-server": Download}[kind])
		Setenv(t, append(variables, file, "DOMAIN", "acme.example")...)
		synctest.Test(t, func(t *testing.T) {
			m, cfg := NewMock(t), Must(workfrontauth.ConfigFromEnv())(t)
			cfg.Base, cfg.Logger = m.Cfg.Base, m.Cfg.Logger
			Equal(t, "set-up", os.Remove(file), nil)
			m.API = InTurn(Status(401), Status(429), Status(502))
			Post(Must(workfrontauth.NewClient(cfg))(t), cfg.BaseURL()).Want(t, 502)

			log := m.Log.String()
			Contains(t, log, "Config.Domain", "cannot read a credential again", "exchanged", "replaying", "retrying")
			Equal(t, "lines that name both", strings.Count(log, " tenant=https://acme.example credential="+kind), strings.Count(log, "\n"))
		})
	}
}

// Printers such as logr's funcr and go-spew look for String, and not for Format.
func TestStringAndJSONShowNoSecret(t *testing.T) {
	cfg := NewMock(t).Cfg
	Contains(t, cfg.String(), "ClientID=client", "ClientSecret=[redacted]", "Key=[redacted]")
	Equal(t, "what fmt prints", fmt.Sprintf("%#v", cfg), cfg.String())

	data, err := json.Marshal(cfg) //nolint:staticcheck // It must go on failing.
	WantError(t, err)
	Omits(t, cfg.String()+string(data)+err.Error(), "s3cr3t", testkey.First().D.String()[:20])
}

// A loader of settings, such as envconfig, fills every nil pointer to a struct.
func TestZeroLoggerCountsAsNone(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Cfg.Logger, m.API = new(slog.Logger), InTurn(Status(401), Status(503), Status(200))
		Get(m.Client(), Core).Want(t, 200)
	})
}
