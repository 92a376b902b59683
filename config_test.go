package workfrontauth_test

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"fmt"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/testkey"
)

func TestBaseURL(t *testing.T) {
	equal(t, "BaseURL", workfrontauth.Config{Domain: " Acme "}.BaseURL(), acme)
	equal(t, "BaseURL", workfrontauth.Config{Domain: "not a host"}.BaseURL(), "")
}

func TestMissingFieldsAreReportedAtOnce(t *testing.T) {
	_, clientErr := workfrontauth.NewClient(workfrontauth.Config{})
	_, transportErr := workfrontauth.NewTransport(workfrontauth.Config{})
	_, sourceErr := workfrontauth.NewTokenSource(workfrontauth.Config{UserID: " "})
	for _, err := range []error{clientErr, transportErr, sourceErr} {
		wantError(t, err, "Domain", "ClientID", "ClientSecret", "CustomerID", "UserID", "Key")
	}
}

func TestInvalidConfig(t *testing.T) {
	key := func(k crypto.Signer) func(*workfrontauth.Config) {
		return func(c *workfrontauth.Config) { c.Key = k }
	}
	for want, spoil := range map[string]func(*workfrontauth.Config){
		"Key (it is nil)":                key(nil),
		"nil *rsa.PrivateKey":            key((*rsa.PrivateKey)(nil)),
		"not RSA":                        key(must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))),
		"1024 bits":                      key(testkey.New(1024)),
		"use https":                      func(c *workfrontauth.Config) { c.Domain = "http://acme.my.workfront.com?sessionID=pasted" },
		"Setup > System > Customer Info": func(c *workfrontauth.Config) { c.Domain = "experience.adobe.com/#/@acme" },
		"MaxConcurrent":                  func(c *workfrontauth.Config) { c.MaxConcurrent = -1 },
		"Retry: has a negative":          func(c *workfrontauth.Config) { c.Retry.MaxAttempts = -1 },
		"MinWait is longer":              func(c *workfrontauth.Config) { c.Retry.MinWait, c.Retry.MaxWait = time.Hour, time.Second },
	} {
		cfg := newMock().cfg
		spoil(&cfg)
		_, err := workfrontauth.NewClient(cfg)
		wantError(t, err, want)
		omits(t, err.Error(), "pasted")
	}
}

func TestConstructorsMakeNoRequest(t *testing.T) {
	m := newMock()
	m.client()
	m.source()
	equal(t, "requests", m.exchanges.Load()+m.calls.Load(), 0)
}

func TestPrintingShowsNoSecret(t *testing.T) {
	bubble(t, testPrinting)
}

func testPrinting(t *testing.T) {
	t.Helper()
	m := newMock()
	m.cfg.Domain = acme + "/home?sessionID=pasted"
	transport := m.transport()
	token := must(transport.TokenSource().Token())
	synctest.Wait() // fmt reads unexported fields without their lock

	type exported struct{ Config workfrontauth.Config }
	type unexported struct {
		transport *workfrontauth.Transport
		source    *workfrontauth.TokenSource
	}
	var out bytes.Buffer
	for _, value := range []any{
		m.cfg, &m.cfg, exported{m.cfg}, []workfrontauth.Config{m.cfg},
		transport, *transport, transport.Wrap(nil), transport.TokenSource(), unexported{transport, transport.TokenSource()},
	} {
		for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%d", "%x", "%t", "%10.3f"} {
			fmt.Fprintf(&out, verb+"\n", value)
		}
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "value", value)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "value", value)
	}
	d := testkey.First().D
	omits(t, out.String(), "s3cr3t", fmt.Sprintf("%x", "s3cr3t"), "pasted", token.AccessToken, d.String()[:20], d.Text(16)[:20])
	contains(t, fmt.Sprint(m.cfg), acme, "ClientID=client", "ClientSecret=[redacted]")
}
