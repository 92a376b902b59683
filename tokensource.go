package workfrontauth

import (
	"context"
	"crypto"
	"fmt"
	"log/slog"
	"net/url"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/exchange"
	"github.com/workfrontauth/workfrontauth/internal/origin"
	"github.com/workfrontauth/workfrontauth/internal/retry"
	"github.com/workfrontauth/workfrontauth/internal/session"
	"github.com/workfrontauth/workfrontauth/internal/tokencache"
)

// A TokenSource gets tokens for a tenant and caches them. It is an
// [oauth2.TokenSource], and is safe for concurrent use.
//
// A token that is used after three quarters of its lifetime is renewed in the
// background. Callers wait when there is no valid token, and then share one
// exchange, which ends within 30 seconds.
//
// A Server-to-Server token is a Bearer token, so that TokenSource suits
// [oauth2.NewClient] for Adobe's other hosts. That client sends it to any host
// that it calls or is redirected to. For the tenant use a [Transport], as you
// must with the JWT flow, whose token goes in a sessionID header.
type TokenSource struct {
	tenant   origin.Origin
	tokenURL *url.URL
	log      *slog.Logger
	grant    grant
	endpoint *exchange.Endpoint
	sessions *session.Cache
}

// NewTokenSource returns a TokenSource for cfg, or an error that names all
// that is wrong with cfg. It makes no request.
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
	log := cfg.logger().With("tenant", tenant.String())
	endpoint := &exchange.Endpoint{Base: base{cfg.Base}, Policy: retry.Policy(cfg.Retry), Log: log}
	source := &exchange.Source{Grant: grant, Endpoint: endpoint, Cache: tokencache.New(cfg.TokenCache, grant.identity(), log), Log: log}
	source.Start(cfg.ClientSecret, cfg.Key)
	if cfg.Credentials != nil {
		source.Hook = func(ctx context.Context) (string, crypto.Signer, error) { return cfg.Credentials(ctx, cfg) }
	}
	// For each token, the cache fills an oauth2.ReuseTokenSource from source.
	sessions := &session.Cache{Source: source.TokenSource, Host: tokenURL.Host, LastFailure: endpoint.LastFailure, Log: log}
	return &TokenSource{tenant: tenant, tokenURL: tokenURL, log: log, grant: grant, endpoint: endpoint, sessions: sessions}, nil
}

// Token is [TokenSource.TokenContext] with a context that never ends.
func (s *TokenSource) Token() (*oauth2.Token, error) {
	return s.TokenContext(context.Background())
}

// TokenContext returns a copy of the current token, waiting for an exchange
// if there is none. All fields of the reply are in [oauth2.Token.Extra].
//
// If ctx ends first, the exchange goes on and its token is kept. The exchange
// sees the values of the context that started it, such as a trace. If the
// server answers with no token, the error is an [*ExchangeError].
func (s *TokenSource) TokenContext(ctx context.Context) (*oauth2.Token, error) {
	current, err := s.sessions.Get(ctx)
	if err != nil {
		return nil, err
	}
	return current.Token(), nil
}

// Invalidate drops token if it is still the current one, so that the next
// caller gets a new one. Call it after a 401 to a request that you made
// yourself; a [Transport] needs no help. A nil or stale token is ignored, so
// many callers that met the same 401 cause one exchange.
func (s *TokenSource) Invalidate(token *oauth2.Token) {
	if token != nil {
		s.sessions.Drop(token.AccessToken)
	}
}

// Format implements [fmt.Formatter], showing only the tenant.
func (s *TokenSource) Format(f fmt.State, _ rune) {
	fmt.Fprintf(f, "workfrontauth.TokenSource(%v)", s.tenant)
}
