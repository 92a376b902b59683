package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// These tests check that a fault of the network is not blamed on the credential.

var credentialAdvice = []string{"download it again", "secret", "lack access", "access level", "did not accept", "not accepted"}

const blockPage = "<!DOCTYPE html><html><head><title>Blocked by Acme IT</title></head></html>"

// interfere configures a tenant for g, and answers its exchanges, or else its
// calls, with this status and body. It returns the tenant's URL.
func interfere(t *testing.T, g Grant, exchanges bool, status int, body string) string {
	t.Helper()
	tenant := workfronttest.NewTenant(nil)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if IsExchange(r) != exchanges {
			tenant.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Content-Type", map[bool]string{true: "application/json", false: "text/html"}[strings.HasPrefix(body, "{")])
		w.Header().Set("Location", "/sign-in")
		w.Header().Set("Retry-After", "3600") // so that there is no wait to retry
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}))
	t.Cleanup(server.Close)
	point(t, g, tenant, server.URL)
	return server.URL
}

// point configures g's credential of tenant, as served at url.
func point(t *testing.T, g Grant, tenant *workfronttest.Tenant, url string) {
	t.Helper()
	configure(t, tenant)
	t.Setenv("WORKFRONT_DOMAIN", url)
	t.Setenv("WORKFRONT_ADOBE_TOKEN_URL", url+"/ims/token/v3")
	if g == ServerGrant {
		t.Setenv("WORKFRONT_ADOBE_CREDENTIALS", string(tenant.ServerToServerJSON()))
	}
}

func TestAnswerFromAProxyOrAnOutage(t *testing.T) {
	const proxy = "a proxy or filter seems to have answered"
	for _, g := range []Grant{JWTGrant, ServerGrant} {
		for step, exchanges := range map[string]bool{"exchange": true, "read": false} {
			for status, says := range map[int]string{403: proxy, 407: proxy, 302: proxy, 200: proxy, 429: "busy or down", 500: "busy or down"} {
				url := interfere(t, g, exchanges, status, blockPage)
				stdout, _ := command(t, 1, "check")
				_, failure, _ := strings.Cut(stdout, "FAIL  "+step)
				Contains(t, failure, says, "Blocked by Acme IT", strings.TrimPrefix(url, "http://"))
				Omits(t, failure, credentialAdvice...)
			}
		}
	}
}

func TestOnlyARefusalGetsAdviceOnTheCredential(t *testing.T) {
	for _, tt := range []struct {
		g       Grant
		status  int
		body    string
		advised bool
	}{
		{ServerGrant, 400, `{"error":"invalid_client"}`, true},
		{ServerGrant, 403, `{"message":"Forbidden"}`, false},
		{ServerGrant, 403, "", false},
		{ServerGrant, 403, `{"error":"url_blocked"}`, false},
		{ServerGrant, 401, `{"error":"unauthorized"}`, true},
		{JWTGrant, 200, `{"error":true,"message":"bad signature"}`, true},
		{JWTGrant, 404, `{"error":true,"message":"no such client"}`, true},
		{JWTGrant, 403, "Stop! " + blockPage, false},
		{ServerGrant, 401, blockPage, false},
		{ServerGrant, 404, `{"error":"not_found"}`, false},
		{JWTGrant, 400, `{"any":"shape"}`, true},
		{JWTGrant, 401, "Invalid client", true},
		{JWTGrant, 403, "", true},
		{JWTGrant, 401, "<h1>HTTP Status 401</h1>", true},
		{JWTGrant, 407, "", false},
	} {
		interfere(t, tt.g, true, tt.status, tt.body)
		stdout, _ := command(t, 1, "check")
		Equal(t, fmt.Sprint("advice after ", tt), strings.Contains(stdout, "client ID and secret"), tt.advised)
		Equal(t, fmt.Sprint("a new download after ", tt), strings.Contains(stdout, "download it again"), tt.advised && tt.g == ServerGrant)
	}
}

func TestTenantsOwn403IsAboutAccess(t *testing.T) {
	interfere(t, ServerGrant, false, http.StatusForbidden, `{"error":{"class":"SecurityException"}}`)
	stdout, _ := command(t, 1, "check")
	Contains(t, stdout, "lack access")
	Omits(t, stdout, "proxy")
}

func TestProxyThatRefusesATunnel(t *testing.T) {
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) }))
	defer proxy.Close()
	defer func(saved http.RoundTripper) { http.DefaultTransport = saved }(http.DefaultTransport)
	http.DefaultTransport = &http.Transport{Proxy: http.ProxyURL(Must(url.Parse(proxy.URL))(t))}

	point(t, ServerGrant, workfronttest.NewTenant(nil), "https://acme.workfront.test")
	t.Setenv("WORKFRONT_ADOBE_TOKEN_URL", "https://ims.adobe.test/ims/token/v3")
	stdout, _ := command(t, 1, "check")
	Contains(t, stdout, "the proxy refused to connect to ims.adobe.test", "allow that host")
	Omits(t, stdout, credentialAdvice...)
}

func TestUnknownCertificateAuthority(t *testing.T) {
	server, _ := CountingServer(t)
	server.StartTLS()
	point(t, ServerGrant, workfronttest.NewTenant(nil), server.URL)
	stdout, _ := command(t, 1, "check")
	Contains(t, stdout, "your company", "its own certificate authority", "HTTPS_PROXY")
	Omits(t, stdout, credentialAdvice...)
}
