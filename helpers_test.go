package workfrontauth_test

import (
	"bytes"
	"context"
	"crypto"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/testkey"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

const (
	acme         = "https://acme.my.workfront.com"
	exchangePath = "/integrations/oauth2/api/v1/jwt/exchange"
	adobeToken   = "https://ims-na1.adobelogin.com/ims/token/v3"
	formType     = "application/x-www-form-urlencoded"
	secret       = "s3cr3t/+ &<é>=~*value"
	mib          = 1 << 20
)

func must[T any](value T, err error) T { return testkey.Must(value, err) }

// A mock is the tenant acme on httpmock. It issues session-1, session-2 and so
// on, and by default answers 200 to all else. Set its fields while it is idle.
type mock struct {
	cfg      workfrontauth.Config
	exchange httpmock.Responder
	api      httpmock.Responder
	log      syncBuffer

	exchanges, calls atomic.Int32 // attempts of each
}

// A grant is one of the two kinds of credential.
type grant string

const (
	jwtGrant    grant = "JWT"
	serverGrant grant = "ServerToServer"
)

// mock returns a mock with a Config for g. The JWTs are not really signed.
func (g grant) mock() *mock {
	m := newMock()
	m.cfg.Key = unsigned{m.cfg.Key}
	if g == serverGrant {
		m.cfg.CustomerID, m.cfg.UserID, m.cfg.Key = "", "", nil
		m.cfg.OrgID, m.cfg.Scopes = "org@AdobeOrg", []string{"openid", "AdobeID"}
	}
	return m
}

// config returns the tenant's Config for g.
func (g grant) config(tenant *workfronttest.Tenant) workfrontauth.Config {
	if g == serverGrant {
		return tenant.ServerToServerConfig()
	}
	return tenant.Config()
}

// eachGrant runs f as a subtest for each grant, on a fake clock.
func eachGrant(t *testing.T, name string, f func(*testing.T, grant)) {
	t.Helper()
	for _, g := range []grant{jwtGrant, serverGrant} {
		inBubble(t, strings.TrimSpace(name+" "+string(g)), func(t *testing.T) { f(t, g) })
	}
}

// isExchange reports whether req asks for a token, by either grant.
func isExchange(req *http.Request) bool {
	return req.URL.Path == exchangePath || req.URL.Path == "/ims/token/v3"
}

// tokenOf returns the token on a call, by either grant.
func tokenOf(req *http.Request) string {
	return req.Header.Get("sessionID") + strings.TrimPrefix(req.Header.Get("Authorization"), "Bearer ")
}

// newMock returns a mock with a Config for a JWT application.
func newMock() *mock {
	m := &mock{api: status(http.StatusOK)}
	m.exchange = m.issue(`"expires_in":3600`)
	base := httpmock.NewMockTransport()
	base.RegisterResponder(http.MethodPost, "=~("+exchangePath+"|^"+adobeToken+")$", func(req *http.Request) (*http.Response, error) {
		m.exchanges.Add(1)
		return m.exchange(req)
	})
	base.RegisterNoResponder(func(req *http.Request) (*http.Response, error) {
		if req.Body != nil {
			defer req.Body.Close() // httpmock does not
		}
		m.calls.Add(1)
		return m.api(req)
	})
	m.cfg = workfrontauth.Config{
		Domain: "acme", ClientID: "client", ClientSecret: secret, CustomerID: "customer", UserID: "user",
		Key: testkey.First(), Base: base, Logger: slog.New(slog.NewTextHandler(&m.log, nil)),
	}
	return m
}

// issue answers an exchange with a new session and the given JSON fields.
func (m *mock) issue(fields string) httpmock.Responder {
	return func(*http.Request) (*http.Response, error) {
		return httpmock.NewStringResponse(http.StatusOK, fmt.Sprintf(`{"access_token":"session-%d",%s}`, m.exchanges.Load(), fields)), nil
	}
}

func (m *mock) client() *http.Client                { return must(workfrontauth.NewClient(m.cfg)) }
func (m *mock) transport() *workfrontauth.Transport { return must(workfrontauth.NewTransport(m.cfg)) }
func (m *mock) source() *workfrontauth.TokenSource  { return must(workfrontauth.NewTokenSource(m.cfg)) }

// status answers with a code, the body "body" and pairs of header names and values.
func status(code int, header ...string) httpmock.Responder {
	return func(req *http.Request) (*http.Response, error) {
		resp := httpmock.NewStringResponse(code, "body")
		resp.Request = req
		for i := 0; i < len(header); i += 2 {
			resp.Header.Set(header[i], header[i+1])
		}
		return resp, nil
	}
}

// stalled answers with a code, and a body that gives nothing until it is closed.
func stalled(code int) httpmock.Responder {
	return func(*http.Request) (*http.Response, error) {
		body, _ := io.Pipe()
		return &http.Response{StatusCode: code, Body: body}, nil
	}
}

// hang never answers.
func hang(req *http.Request) (*http.Response, error) {
	<-req.Context().Done()
	return nil, req.Context().Err()
}

// inTurn uses each responder once, and the last one from then on.
func inTurn(responders ...httpmock.Responder) httpmock.Responder {
	var n atomic.Int32
	return func(req *http.Request) (*http.Response, error) {
		return responders[min(int(n.Add(1)), len(responders))-1](req)
	}
}

// echoSession answers with the request's session as the body.
func echoSession(req *http.Request) (*http.Response, error) {
	return httpmock.NewStringResponse(http.StatusOK, tokenOf(req)), nil
}

// bubble runs f as a parallel test on a fake clock.
func bubble(t *testing.T, f func(*testing.T)) {
	t.Helper()
	t.Parallel()
	synctest.Test(t, f)
}

// inBubble runs f as a subtest on a fake clock.
func inBubble(t *testing.T, name string, f func(*testing.T)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { bubble(t, f) })
}

type result struct {
	status int
	body   string
	err    error
}

func request(ctx context.Context, method, url string, body io.Reader) *http.Request {
	return must(http.NewRequestWithContext(ctx, method, url, body))
}

func do(client *http.Client, req *http.Request) result {
	resp, err := client.Do(req)
	if err != nil {
		return result{err: err}
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	return result{resp.StatusCode, string(body), err}
}

func send(client *http.Client, method, url string) result {
	return do(client, request(context.Background(), method, url, nil))
}

func get(client *http.Client, url string) result { return send(client, http.MethodGet, url) }

func (r result) want(t *testing.T, status int) result {
	t.Helper()
	if r.err != nil || r.status != status {
		t.Errorf("got status %d, error %v; want %d", r.status, r.err, status)
	}
	return r
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from %q", part, text)
		}
	}
}

func omits(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			t.Errorf("%q shows in %q", part, text)
		}
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error; want one with %q", parts)
	}
	contains(t, err.Error(), parts...)
}

// together runs f in n goroutines and waits for them.
func together(n int, f func(i int)) {
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { f(i) })
	}
	wg.Wait()
}

type syncBuffer struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (b *syncBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.Write(p)
}

func (b *syncBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.String()
}

// A trackedBody is a request body with no GetBody that counts its closings.
type trackedBody struct {
	io.Reader
	closed atomic.Int32
}

func (b *trackedBody) Close() error {
	b.closed.Add(1)
	return nil
}

// A hookedKey is an opaque signer that calls before ahead of each signature.
type hookedKey struct {
	crypto.Signer
	before func() error
}

func (k hookedKey) Sign(rand io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	if err := k.before(); err != nil {
		return nil, err
	}
	return k.Signer.Sign(rand, digest, opts)
}

// unsigned spares a test the RSA arithmetic.
type unsigned struct{ crypto.Signer }

func (unsigned) Sign(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) {
	return []byte("signature"), nil
}

type roundTripFunc func(*http.Request) (*http.Response, error)

func (f roundTripFunc) RoundTrip(req *http.Request) (*http.Response, error) { return f(req) }
