package workfronttest

import (
	"crypto/rsa"
	"net/http"
	"slices"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
)

const (
	exchangePath   = "/integrations/oauth2/api/v1/jwt/exchange"
	maxJWTLifetime = 10 * time.Minute
)

// Exchanges returns the number of exchanges attempted, whatever their outcome.
func (t *Tenant) Exchanges() int { return int(t.exchanges.Load()) }

// RevokeSessions ends all tokens issued so far, of both kinds.
func (t *Tenant) RevokeSessions() {
	t.mu.Lock()
	defer t.mu.Unlock()
	clear(t.sessions)
	clear(t.adobeTokens)
}

// RetireJWT does what Adobe does on 1 February 2027: the JWT application's
// sessions end, and its exchanges are refused. The fake never does so by date.
func (t *Tenant) RetireJWT() {
	t.mu.Lock()
	defer t.mu.Unlock()
	clear(t.sessions)
	t.retired = true
}

// SetSessionLifetime sets how long new tokens last. The default is an hour for
// the JWT application, and a second short of a day for Server-to-Server.
func (t *Tenant) SetSessionLifetime(d time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.lifetime, t.adobeLifetime = d, d
}

// SetSingleSession sets whether an exchange ends the older tokens of its kind.
func (t *Tenant) SetSingleSession(single bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.singleSession = single
}

// SetSecrets replaces the client secrets that t accepts, for both kinds of
// credential. Tokens that were issued earlier stay valid.
func (t *Tenant) SetSecrets(secrets ...string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.secrets = slices.Clone(secrets)
	t.adobeSecrets = t.secrets
}

// SetKeys replaces the public keys that t accepts. Tokens that were issued
// earlier stay valid.
func (t *Tenant) SetKeys(keys ...*rsa.PublicKey) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.keys = append([]*rsa.PublicKey{}, keys...) // never nil
}

func (t *Tenant) serveExchange(w http.ResponseWriter, r *http.Request) {
	if status, message := t.verify(r); status != http.StatusOK {
		writeJSON(w, status, struct {
			StatusCode int    `json:"statusCode"`
			Error      bool   `json:"error"`
			Type       string `json:"type"`
			Message    string `json:"message"`
		}{status, true, "FakeTenantError", message})
		return
	}
	session := randomID()
	lifetime := t.issue(session, t.sessions, &t.lifetime)
	writeJSON(w, http.StatusOK, struct {
		TokenType   string  `json:"token_type"`
		AccessToken string  `json:"access_token"`
		ExpiresIn   float64 `json:"expires_in"`
		WID         string  `json:"wid"`
	}{"sessionID", session, lifetime.Seconds(), t.config().UserID})
}

// verify returns 200 for a good exchange, and otherwise why it is not.
func (t *Tenant) verify(r *http.Request) (status int, message string) {
	cfg := t.config()
	t.mu.Lock()
	secrets, keys, retired := t.secrets, t.keys, t.retired
	t.mu.Unlock()

	if retired {
		return http.StatusUnauthorized, "no such application"
	}
	if r.Method != http.MethodPost || r.ParseForm() != nil || len(r.PostForm) != 3 {
		return http.StatusBadRequest, "POST a form with client_id, client_secret and jwt_token only"
	}
	if r.PostForm.Get("client_id") != cfg.ClientID {
		return http.StatusUnauthorized, "unknown client_id"
	}
	if !slices.Contains(secrets, r.PostForm.Get("client_secret")) {
		return http.StatusUnauthorized, "wrong client_secret"
	}
	token, err := jwt.ParseSigned(r.PostForm.Get("jwt_token"), []jose.SignatureAlgorithm{jose.RS256})
	if err != nil {
		return http.StatusBadRequest, "jwt_token is not an RS256 JWT"
	}

	if keys == nil {
		keys = []*rsa.PublicKey{&t.key().PublicKey}
	}
	var claims jwt.Claims
	signedBy := func(key *rsa.PublicKey) bool { return token.Claims(key, &claims) == nil }
	if !slices.ContainsFunc(keys, signedBy) {
		return http.StatusUnauthorized, "no public key matches the signature"
	}
	switch left := time.Until(claims.Expiry.Time()); {
	case claims.Issuer != cfg.CustomerID:
		return http.StatusUnauthorized, "iss is not the customer ID"
	case claims.Subject != cfg.UserID:
		return http.StatusUnauthorized, "sub is not the user who added the key"
	case left <= 0 || left > maxJWTLifetime:
		return http.StatusUnauthorized, "exp is missing, past or too far ahead"
	}
	return http.StatusOK, ""
}

// issue adds token to live, and returns its lifetime. Both are guarded by t.mu.
func (t *Tenant) issue(token string, live map[string]time.Time, lifetime *time.Duration) time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.singleSession {
		clear(live)
	}
	live[token] = time.Now().Add(*lifetime)
	return *lifetime
}
