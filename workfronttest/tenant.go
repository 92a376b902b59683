// Package workfronttest provides a fake Workfront tenant for tests. For a test
// that has a mock of its own, such as httpmock, it provides [MockConfig].
//
// The fake has a JWT application and a Server-to-Server credential. It verifies
// the exchange of each as Adobe documents it, issues and expires tokens, answers
// 401 without one, and passes authenticated calls to your handler. Under
// /maestro, the Planning API, it takes only a Server-to-Server token.
//
// It has never been compared with a real tenant. Where Adobe is silent it assumes:
//
//   - A reply to the JWT exchange has the shape documented for the sibling /token
//     endpoint. A refusal is a 400 for a malformed request and a 401 otherwise,
//     also after the retirement. All messages are the fake's own.
//   - A JWT's exp is at most 10 minutes ahead.
//   - A session lasts an hour, however much it is used. Tokens of both kinds
//     outlive later exchanges.
//   - A Server-to-Server token may be asked for with some of the credential's
//     scopes. Every call with it needs x-api-key and x-gw-ims-org-id, or gets a 401.
//     That holds on a host from [Tenant.ServeHost] too, which checks none of the
//     headers that choose an instance.
//   - Downloads and event subscriptions take a Server-to-Server token.
//   - A query that has a raw space gets a 400.
//   - A request whose path and query have over 8,892 bytes gets a 414.
//   - A call that gets a 401 or a 429 has done no work.
//   - Exchanges do not count toward the concurrency cap, nor rejected calls
//     toward the Planning API's rate.
package workfronttest

import (
	"cmp"
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/request/intent"
	"github.com/workfrontauth/workfrontauth/internal/test/testkey"
)

// A Tenant is a fake Workfront tenant with one credential of each kind. Its
// methods are safe for concurrent use.
type Tenant struct {
	handler http.Handler
	server  *httptest.Server            // nil in memory
	config  func() workfrontauth.Config // a func, which no fmt verb looks into
	key     func() *rsa.PrivateKey      // made when it is first needed, as that is slow
	adobe   func() adobeCredential

	exchanges atomic.Int64

	mu             sync.Mutex // guards the rest
	secrets        []string
	adobeSecrets   []string
	keys           []*rsa.PublicKey     // nil until SetKeys
	sessions       map[string]time.Time // the end of each
	adobeTokens    map[string]time.Time // the end of each
	lifetime       time.Duration
	adobeLifetime  time.Duration
	retired        bool
	singleSession  bool
	maxConcurrent  int
	inFlight       int
	planning       rate
	hosts          []extraHost
	callFaults     []Fault
	exchangeFaults []Fault
}

// NewTenant returns a tenant that runs in memory, and so also inside a
// [testing/synctest] bubble. It needs no closing.
//
// Authenticated calls go to handler. A nil handler answers
// GET /attask/api/VERSION/session, and GET /attask/api/VERSION/user/ID for the
// user of either credential, and 404 otherwise.
func NewTenant(handler http.Handler) *Tenant {
	adobe := newAdobeCredential()
	t := &Tenant{
		handler:  handler,
		adobe:    func() adobeCredential { return adobe },
		secrets:  []string{randomID()},
		key:      sync.OnceValue(testkey.ForTenant),
		sessions: map[string]time.Time{},
		lifetime: time.Hour,

		adobeSecrets:  []string{adobe.secret},
		adobeTokens:   map[string]time.Time{},
		adobeLifetime: adobeLifetime,
	}
	if handler == nil {
		t.handler = http.HandlerFunc(t.serveUser)
	}
	cfg := workfrontauth.Config{
		Domain:       randomID()[:8] + ".workfront.test", // The domain .test is reserved, so this is never a real host.
		ClientID:     randomID(),
		ClientSecret: t.secrets[0],
		CustomerID:   randomID(),
		UserID:       randomID(),
		Base:         t,
	}
	t.config = func() workfrontauth.Config { return cfg }
	return t
}

// NewServer is like [NewTenant], but listens for plain http on loopback. The
// caller must call [Tenant.Close].
func NewServer(handler http.Handler) *Tenant {
	t := NewTenant(handler)
	t.server = httptest.NewServer(t)
	return t
}

// Close stops the server, if there is one, and waits for its calls to end.
func (t *Tenant) Close() {
	if t.server != nil {
		t.server.Close()
	}
}

// Config returns a Config for the JWT application, with a Domain and a Base that
// lead to t. Its Key is an [*rsa.PrivateKey]. It has the secret and the key that
// t started with, whatever [Tenant.SetSecrets] and [Tenant.SetKeys] have done since.
func (t *Tenant) Config() workfrontauth.Config {
	cfg := t.keylessConfig()
	cfg.Key = t.key()
	return cfg
}

func (t *Tenant) keylessConfig() workfrontauth.Config {
	cfg := t.config()
	if t.server != nil {
		cfg.Domain, cfg.Base = t.server.URL, t.serverBase()
	}
	return cfg
}

// SetMaxConcurrent makes t answer 429 to a call that arrives while the handler is
// serving n others. The 429 has no Retry-After. Zero, the default, means no cap.
// Calls under /maestro do not count; see [Tenant.SetPlanningRate].
func (t *Tenant) SetMaxConcurrent(n int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.maxConcurrent = n
}

// ServeHTTP lets t run on a server of your own, such as one with TLS or
// HTTP/2. Set the Config's Domain and Base to match.
func (t *Tenant) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if refuseTarget(w, r) {
		return
	}
	if serve, ok := t.exchangeAt(r.URL.Path); ok {
		t.exchanges.Add(1)
		t.withFault(&t.exchangeFaults, serve, w, r)
		return
	}
	if handler := t.hostHandler(r.Host); handler != nil {
		t.serveHost(handler, w, r)
		return
	}
	switch t.enter(r) {
	case http.StatusUnauthorized:
		writeError(w, http.StatusUnauthorized, "com.attask.common.AuthenticationException", "You are not currently logged in.")
	case http.StatusTooManyRequests:
		writeError(w, http.StatusTooManyRequests, "", "Too many requests.")
	default:
		defer t.leave(intent.IsPlanning(r.URL))
		t.withFault(&t.callFaults, t.handler.ServeHTTP, w, r)
	}
}

func (t *Tenant) exchangeAt(path string) (serve http.HandlerFunc, ok bool) {
	if path == adobeTokenPath {
		return t.serveAdobeToken, true
	}
	return t.serveExchange, path == exchangePath
}

// enter counts r as in flight and returns 200, or returns why it cannot be.
func (t *Tenant) enter(r *http.Request) (status int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case !t.isAuthenticated(r):
		return http.StatusUnauthorized
	case intent.IsPlanning(r.URL):
		if !t.planning.allow() {
			return http.StatusTooManyRequests
		}
	case t.maxConcurrent > 0 && t.inFlight >= t.maxConcurrent:
		return http.StatusTooManyRequests
	default:
		t.inFlight++
	}
	return http.StatusOK
}

func (t *Tenant) leave(planning bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !planning {
		t.inFlight--
	}
}

// isAuthenticated reports whether r has a live token. The caller holds t.mu.
func (t *Tenant) isAuthenticated(r *http.Request) bool {
	if session := sessionOf(r); session != "" {
		return time.Now().Before(t.sessions[session]) && !intent.IsPlanning(r.URL)
	}
	return time.Now().Before(t.adobeTokens[t.adobe().tokenOf(r)])
}

func sessionOf(r *http.Request) string {
	return cmp.Or(r.Header.Get("sessionID"), r.URL.Query().Get("sessionID"))
}

func writeError(w http.ResponseWriter, status int, class, message string) {
	type problem struct {
		Class   string `json:"class,omitempty"`
		Message string `json:"message"`
	}
	writeJSON(w, status, map[string]problem{"error": {class, message}})
}

func writeJSON(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // This fails only if the client has gone.
}

func randomID() string { return strings.ToLower(rand.Text()) }
