// Package workfronttest provides a fake Workfront tenant for tests.
//
// The fake verifies the JWT exchange as Adobe documents it, issues and expires
// sessions, answers 401 without one, and passes authenticated calls to your
// handler. It has never been compared with a real tenant. Where Adobe is
// silent it assumes:
//
//   - A reply to the exchange has the shape documented for the sibling /token
//     endpoint. A refusal is a 400 for a malformed request and a 401 otherwise,
//     with messages that are the fake's own.
//   - A JWT's exp is at most 10 minutes ahead.
//   - A session lasts an hour, however much it is used, and outlives later exchanges.
//   - A call that gets a 401 or a 429 has done no work.
//   - Exchanges do not count toward the concurrency cap.
package workfronttest

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"path"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/workfrontauth/workfrontauth"
)

// A Tenant is a fake Workfront tenant with one application. Its methods are
// safe for concurrent use.
type Tenant struct {
	handler http.Handler
	server  *httptest.Server            // nil in memory
	config  func() workfrontauth.Config // a func, which no fmt verb looks into

	exchanges atomic.Int64

	mu             sync.Mutex // guards the rest
	secrets        []string
	keys           []*rsa.PublicKey
	sessions       map[string]time.Time // the end of each
	lifetime       time.Duration
	singleSession  bool
	maxConcurrent  int
	inFlight       int
	callFaults     []Fault
	exchangeFaults []Fault
}

// NewTenant returns a tenant that runs in memory, and so also inside a
// [testing/synctest] bubble. It needs no closing.
//
// Authenticated calls go to handler. A nil handler answers
// GET /attask/api/VERSION/user/ID for the configured user, and 404 otherwise.
func NewTenant(handler http.Handler) *Tenant {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		panic("workfronttest: " + err.Error())
	}
	t := &Tenant{
		handler:  handler,
		secrets:  []string{randomID()},
		keys:     []*rsa.PublicKey{&key.PublicKey},
		sessions: map[string]time.Time{},
		lifetime: time.Hour,
	}
	if handler == nil {
		t.handler = http.HandlerFunc(t.serveUser)
	}
	cfg := workfrontauth.Config{
		Domain:       randomID()[:8] + ".workfront.test", // reserved, so never a real host
		ClientID:     randomID(),
		ClientSecret: t.secrets[0],
		CustomerID:   randomID(),
		UserID:       randomID(),
		Key:          key,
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

// Config returns the application's first credentials, with a Domain and a Base
// that lead to t. Its Key is an [*rsa.PrivateKey].
func (t *Tenant) Config() workfrontauth.Config {
	cfg := t.config()
	if t.server != nil {
		cfg.Domain, cfg.Base = t.server.URL, t.server.Client().Transport
	}
	return cfg
}

// SetMaxConcurrent makes t answer 429, with no Retry-After, to a call that
// arrives while the handler has n others. Zero is no cap.
func (t *Tenant) SetMaxConcurrent(n int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.maxConcurrent = n
}

// ServeHTTP lets t run on a server of your own, such as one with TLS or
// HTTP/2. Set the Config's Domain and Base to match.
func (t *Tenant) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == exchangePath {
		t.exchanges.Add(1)
		t.withFault(&t.exchangeFaults, t.serveExchange, w, r)
		return
	}
	switch t.enter(r) {
	case http.StatusUnauthorized:
		writeError(w, http.StatusUnauthorized, "com.attask.common.AuthenticationException", "You are not currently logged in.")
	case http.StatusTooManyRequests:
		writeError(w, http.StatusTooManyRequests, "", "Too many concurrent requests.")
	default:
		defer t.leave()
		t.withFault(&t.callFaults, t.handler.ServeHTTP, w, r)
	}
}

// enter counts r as in flight and returns 200, or returns why it cannot be.
func (t *Tenant) enter(r *http.Request) (status int) {
	session := r.Header.Get("sessionID")
	if session == "" {
		session = r.URL.Query().Get("sessionID")
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case !time.Now().Before(t.sessions[session]):
		return http.StatusUnauthorized
	case t.maxConcurrent > 0 && t.inFlight >= t.maxConcurrent:
		return http.StatusTooManyRequests
	}
	t.inFlight++
	return http.StatusOK
}

func (t *Tenant) leave() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.inFlight--
}

func (t *Tenant) serveUser(w http.ResponseWriter, r *http.Request) {
	id := t.config().UserID
	if ok, _ := path.Match("/attask/api/*/user/"+id, strings.ToLower(r.URL.Path)); !ok || r.Method != http.MethodGet {
		writeError(w, http.StatusNotFound, "", "The fake tenant has no such object.")
		return
	}
	writeJSON(w, http.StatusOK, map[string]map[string]string{"data": {"ID": id, "name": "Test User", "objCode": "USER"}})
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
	_ = json.NewEncoder(w).Encode(body) // fails only if the client has gone
}

func randomID() string { return strings.ToLower(rand.Text()) }
