package workfronttest

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/workfrontauth/workfrontauth"
)

const (
	adobeTokenPath = "/ims/token/v3"
	adobeLifetime  = 86399 * time.Second
)

// An adobeCredential is a Server-to-Server credential, and the user it acts as.
type adobeCredential struct {
	orgID, clientID, secret, userID string
	scopes                          []string
}

func newAdobeCredential() adobeCredential {
	return adobeCredential{
		orgID: strings.ToUpper(randomID()) + "@AdobeOrg", clientID: randomID(), secret: randomID(), userID: randomID(),
		scopes: []string{"openid", "AdobeID", "additional_info.roles", "profile"},
	}
}

// ServerToServerConfig is like [Tenant.Config], for the Server-to-Server
// credential. Its TokenURL leads to t, which also plays Adobe's token service.
// On a server of your own, that is the path /ims/token/v3.
func (t *Tenant) ServerToServerConfig() workfrontauth.Config {
	jwt, adobe := t.keylessConfig(), t.adobe()
	return workfrontauth.Config{
		Domain:       jwt.Domain,
		Base:         jwt.Base,
		ClientID:     adobe.clientID,
		ClientSecret: adobe.secret,
		OrgID:        adobe.orgID,
		Scopes:       slices.Clone(adobe.scopes),
		TokenURL:     jwt.BaseURL() + adobeTokenPath,
	}
}

// ServerToServerJSON returns the Server-to-Server credential as a download from
// its page in the Developer Console, with the secrets that t accepts now. A
// Config made from it needs the Domain and TokenURL of [Tenant.ServerToServerConfig].
func (t *Tenant) ServerToServerJSON() []byte {
	adobe := t.adobe()
	t.mu.Lock()
	defer t.mu.Unlock()
	data, _ := json.MarshalIndent(struct { // strings cannot fail
		OrgID    string   `json:"ORG_ID"`
		ClientID string   `json:"CLIENT_ID"`
		Secrets  []string `json:"CLIENT_SECRETS"`
		Scopes   []string `json:"SCOPES"`
	}{adobe.orgID, adobe.clientID, t.adobeSecrets, adobe.scopes}, "", "  ")
	return data
}

func (t *Tenant) serveAdobeToken(w http.ResponseWriter, r *http.Request) {
	if code, description := t.verifyAdobe(r); code != "" {
		w.Header().Set("X-Debug-Id", randomID())
		writeJSON(w, http.StatusBadRequest, map[string]string{"error": code, "error_description": description})
		return
	}
	token := "eyJ" + strings.Repeat(randomID(), 46) // It has a real token's length, and looks like a JWT.
	writeAdobeToken(w, token, t.issue(token, t.adobeTokens, &t.adobeLifetime))
}

func writeAdobeToken(w http.ResponseWriter, token string, lifetime time.Duration) {
	writeJSON(w, http.StatusOK, struct {
		AccessToken string `json:"access_token"`
		TokenType   string `json:"token_type"`
		ExpiresIn   int    `json:"expires_in"`
	}{token, "bearer", int(lifetime.Seconds())})
}

// verifyAdobe returns the OAuth error in a request for a token, if it has one.
func (t *Tenant) verifyAdobe(r *http.Request) (code, description string) {
	adobe := t.adobe()
	t.mu.Lock()
	secrets := t.adobeSecrets
	t.mu.Unlock()

	unknown := func(scope string) bool { return !slices.Contains(adobe.scopes, scope) }
	switch {
	case r.Method != http.MethodPost || r.ParseForm() != nil || len(r.PostForm) != 4:
		return "invalid_request", "POST a form with grant_type, client_id, client_secret and scope only"
	case r.PostForm.Get("grant_type") != "client_credentials":
		return "unsupported_grant_type", "grant_type is not client_credentials"
	case r.PostForm.Get("client_id") != adobe.clientID:
		return "invalid_client", "unknown client_id"
	case !slices.Contains(secrets, r.PostForm.Get("client_secret")):
		return "invalid_client", "wrong client_secret"
	case slices.ContainsFunc(strings.Split(r.PostForm.Get("scope"), ","), unknown):
		return "invalid_scope", "scope is not the credential's scopes, joined by commas"
	}
	return "", ""
}

// tokenOf returns the token of a call that has each of the three headers once.
func (c adobeCredential) tokenOf(r *http.Request) string {
	only := func(name string) string { return strings.Join(r.Header.Values(name), ",") }
	token, ok := strings.CutPrefix(only("Authorization"), "Bearer ")
	if !ok || only("x-api-key") != c.clientID || only("x-gw-ims-org-id") != c.orgID {
		return ""
	}
	return token
}
