package workfrontauth

import (
	"context"
	"crypto"
	"fmt"
	"log/slog"
	"net/url"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/layer/retry"
	"github.com/workfrontauth/workfrontauth/internal/request/origin"
	"github.com/workfrontauth/workfrontauth/internal/token/exchange"
	"github.com/workfrontauth/workfrontauth/internal/token/session"
	"github.com/workfrontauth/workfrontauth/internal/token/store"
)

// A token is made in these steps:
//
//  1. session.Holder (internal/token/session) decides that a new token is due.
//  2. exchange.Source (internal/token/exchange) takes the secret and the key from the
//     Config or from its Credentials. If the user's TokenCache has the first token, it
//     takes that instead, and skips to step 5.
//  3. The grant (grant_jwt.go or grant_server.go) fills in the form. For a JWT
//     application, the form holds a JWT, which signer.go signs with go-jose.
//  4. exchange.Endpoint posts the form, with retries.
//  5. The Holder puts the token in an oauth2.ReuseTokenSource, which serves the calls.

// A TokenSource gets tokens for a tenant and keeps the current one. It is an
// [oauth2.TokenSource], and is safe for concurrent use.
//
// When a token is used after three quarters of its lifetime, it is renewed in
// the background. When there is no valid token, callers wait and share one
// exchange, which ends within 30 seconds.
//
// Most programs should use a [Transport] instead, which also retries and
// recovers from a 401. If you send the token yourself, a JWT application's token
// goes in a sessionID header. A Server-to-Server token is a Bearer token, and
// needs the ClientID in x-api-key and the OrgID in x-gw-ims-org-id.
//
// An [oauth2.Transport] can send a Bearer token, but will send it to any host.
// Do not use [oauth2.NewClient]. It keeps its own copy of the token, and goes on
// sending that copy after [TokenSource.Invalidate].
type TokenSource struct {
	tenant   origin.Origin
	tokenURL *url.URL
	log      *slog.Logger
	grant    grant
	endpoint *exchange.Endpoint
	sessions *session.Holder
}

// NewTokenSource returns a TokenSource for cfg. If cfg is invalid, the error
// lists everything that is wrong with it. NewTokenSource makes no request.
func NewTokenSource(cfg Config) (*TokenSource, error) {
	clean := cfg.trimmed()
	grant := clean.grant()
	tenant, err := clean.validate(grant)
	if err != nil {
		return nil, err
	}
	tokenURL, err := url.Parse(grant.tokenURL())
	if err != nil {
		return nil, err
	}
	log := cfg.logger()
	if tenant.IsUnfamiliar() {
		log.Warn("workfrontauth: Config.Domain is not one of Workfront's hosts, but it gets the token; unless it is your company's gateway, check its spelling")
	}
	endpoint := &exchange.Endpoint{Base: base{cfg.Base}, Policy: retry.Policy(cfg.Retry), Log: log}
	source := &exchange.Source{Grant: grant, Endpoint: endpoint, Stored: store.New(cfg.TokenCache, grant.identity(), log), Log: log}
	source.Start(cfg.ClientSecret, cfg.Key)
	if cfg.Credentials != nil {
		source.Hook = func(ctx context.Context) (string, crypto.Signer, error) { return cfg.Credentials(ctx, cfg) }
	}
	sessions := &session.Holder{Source: source.TokenSource, Host: tokenURL.Host, LastFailure: endpoint.LastFailure, Log: log}
	return &TokenSource{tenant: tenant, tokenURL: tokenURL, log: log, grant: grant, endpoint: endpoint, sessions: sessions}, nil
}

// Token is [TokenSource.TokenContext] with a context that never ends.
func (s *TokenSource) Token() (*oauth2.Token, error) {
	return s.TokenContext(context.Background())
}

// TokenContext returns a copy of the current token, and waits for one if there
// is none. [oauth2.Token.Extra] has the fields of the server's reply, except that
// a token from the [TokenCache] has no refresh_token.
//
// If ctx ends first, the exchange goes on, and its token is kept for the next
// caller. The exchange sees the values of the context that started it, such as
// a tracing span, but fires none of its httptrace hooks. If the server answers with
// no token, the error is an [*ExchangeError].
func (s *TokenSource) TokenContext(ctx context.Context) (*oauth2.Token, error) {
	current, err := s.sessions.Get(ctx)
	// Base may have refused the exchange with ErrNotApplied. The caller may be another
	// Transport's Base, which has sent a write and now returns this error. So mark it
	// as our own verdict, which no Transport takes as proof that its request was unsent.
	if fault.SaysUnsent(err) {
		return nil, fault.NotApplied(err)
	} else if err != nil {
		return nil, err
	}
	return current.Token(), nil
}

// Invalidate drops token, so that the next caller gets a new one from an
// exchange. Call it after a 401 to a request that you sent yourself. A
// [Transport] deals with its own 401s.
//
// Invalidate does nothing if token is nil or is not the current token. So many
// callers that got a 401 for the same token cause only one exchange.
//
// The [TokenCache] keeps the dropped token until the next caller has got a new
// one. So call Token again before the program exits.
func (s *TokenSource) Invalidate(token *oauth2.Token) {
	if token != nil {
		s.sessions.Drop(token.AccessToken)
	}
}

// Format implements [fmt.Formatter], showing only the tenant.
func (s *TokenSource) Format(f fmt.State, _ rune) {
	fmt.Fprintf(f, "workfrontauth.TokenSource(%v)", s.tenant)
}
