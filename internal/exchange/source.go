package exchange

import (
	"cmp"
	"context"
	"crypto"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/keyfile"
	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/reply"
	"github.com/workfrontauth/workfrontauth/internal/tokencache"
)

// hookTimeout leaves time for an exchange with the last good values.
const hookTimeout = 10 * time.Second

// A Grant is one way to get a token.
type Grant interface {
	// NeedsKey reports whether the grant takes a key besides the secret.
	NeedsKey() bool

	// Token gets a new token from the endpoint.
	Token(context.Context, *Endpoint, Credentials) (*reply.Token, error)
}

// A Source gets new tokens by a grant. It is for one exchange at a time.
//
// It tries the current credentials, and after a refusal the last good ones. Of
// several secrets, it starts with the one that worked last. Only its first token
// may come from the cache, and it stores every token that it gets by an exchange.
type Source struct {
	Grant    Grant
	Endpoint *Endpoint
	Cache    *tokencache.Slot
	Log      *slog.Logger

	// Hook, if set, supplies the current credentials.
	Hook func(context.Context) (secret string, key crypto.Signer, err error)

	lastGood supply // of the last successful exchange, or the first one
	hadToken bool
}

// Start sets the first credentials. A key that the grant needs has been checked.
func (s *Source) Start(secret string, key crypto.Signer) {
	if !s.Grant.NeedsKey() {
		key = nil
	}
	s.lastGood = supply{}.with(secret, key)
}

// TokenSource returns s as a source that exchanges under ctx. Once ctx has
// ended it does nothing, and returns the cause.
func (s *Source) TokenSource(ctx context.Context) oauth2.TokenSource { return tokenSource{ctx, s} }

type tokenSource struct {
	ctx    context.Context
	source *Source
}

// Token implements [oauth2.TokenSource].
func (t tokenSource) Token() (*oauth2.Token, error) {
	if err := context.Cause(t.ctx); err != nil {
		return nil, err
	}
	token, err := t.source.token(t.ctx)
	if err != nil {
		return nil, err
	}
	t.source.hadToken = true
	return token.OAuth2(), nil
}

func (s *Source) token(ctx context.Context) (*reply.Token, error) {
	began := time.Now()
	current, err := s.current(ctx)
	switch {
	case err != nil && !s.complete(s.lastGood):
		s.Endpoint.record(err)
		return nil, err
	case err != nil:
		s.Log.WarnContext(ctx, "workfrontauth: no new credentials; keeping the last good ones", "error", err)
		current = s.lastGood
	}
	if !s.hadToken {
		known := current
		known.secrets = union(current.secrets, s.lastGood.secrets)
		if token, secret := s.Cache.Load(ctx, known.secrets); token != nil {
			if s.lastGood.key != nil { // an entry proves its secret, but no key
				known.key, known.public = s.lastGood.key, s.lastGood.public
			}
			s.lastGood = known.preferring(secret)
			s.announce(ctx, "took a token from the cache", token, began)
			return token, nil
		}
	}

	token, err := s.exchange(ctx, current)
	if err != nil {
		return nil, err
	}
	s.announce(ctx, "exchanged the credentials for a token", token, began)
	s.Cache.Save(ctx, s.lastGood.secrets[0], token)
	return token, nil
}

// announce logs where a token came from. A Logger that panics must not lose it.
func (s *Source) announce(ctx context.Context, how string, token *reply.Token, began time.Time) {
	defer func() { _ = recover() }()
	s.Log.InfoContext(ctx, "workfrontauth: "+how, "renewal", s.hadToken, "took", time.Since(began), "expires", token.Expiry)
}

// exchange tries each secret with each key, and keeps those that work. Only the
// server can tell a deleted or half-written secret, or a key whose certificate
// is not uploaded yet, from a good one.
func (s *Source) exchange(ctx context.Context, current supply) (*reply.Token, error) {
	secrets, keys := current.secrets, []supply{current}
	if s.complete(s.lastGood) {
		current = current.preferring(s.lastGood.secrets[0])
		secrets = union(current.secrets, s.lastGood.secrets)
		if !current.hasKeyOf(s.lastGood) {
			keys = append(keys, s.lastGood)
		}
	}
	var refusal, other error // the first of each
	for _, secret := range secrets {
		for _, keyed := range keys {
			switch token, err := s.Grant.Token(ctx, s.Endpoint, Credentials{secret, keyed.key}); {
			case err == nil:
				s.keep(ctx, current, secret, keyed, refusal)
				return token, nil
			case IsRefusal(err) && !isAboutScopes(err):
				refusal = cmp.Or(refusal, err)
			case refusal == nil || isAboutScopes(err) || ctx.Err() != nil: // other credentials would not help
				return nil, err
			default:
				other = cmp.Or(other, err)
			}
		}
	}
	return nil, cmp.Or(other, refusal) // the credentials are at fault only if all were refused
}

// keep makes secret and the key of keyed the last good ones.
func (s *Source) keep(ctx context.Context, current supply, secret string, keyed supply, refusal error) {
	old, isCurrent := s.lastGood, slices.Contains(current.secrets, secret)
	switch {
	case !isCurrent || !keyed.hasKeyOf(current):
		s.Log.WarnContext(ctx, "workfrontauth: new credentials were refused; keeping the last good ones", "error", refusal)
	case s.complete(old) && (secret != old.secrets[0] || !keyed.hasKeyOf(old)):
		s.Log.InfoContext(ctx, "workfrontauth: the tenant accepted new credentials")
	}
	keyed.secrets = old.secrets
	if isCurrent {
		keyed.secrets = current.secrets
	}
	s.lastGood = keyed.preferring(secret)
}

// current returns the last good credentials with whatever the hook supplies now.
func (s *Source) current(ctx context.Context) (supply, error) {
	old := s.lastGood
	if s.Hook == nil {
		return old, nil
	}
	ctx, cancel := context.WithTimeout(ctx, hookTimeout)
	defer cancel()
	current, err := fault.Within(ctx, func() (supply, error) {
		var spares []string
		secret, key, err := s.Hook(context.WithValue(ctx, sparesKey{}, &spares))
		switch {
		case err != nil:
			return old, redact.Error(err, readings(secret)...)
		case key == nil || !s.Grant.NeedsKey():
			return old.with(secret, nil, spares...), nil
		}
		if err := keyfile.CheckSigner(key); err != nil {
			return old, fmt.Errorf("key: %w", err)
		}
		return old.with(secret, key, spares...), nil
	})
	switch {
	case err != nil:
		err = redact.Error(err, old.secrets...)
	case s.complete(current):
		return current, nil
	case s.Grant.NeedsKey():
		err = errors.New("it must return a secret and a key, unless ClientSecret and Key are set")
	default:
		err = errors.New("it must return a secret, unless ClientSecret is set")
	}
	return old, fault.Errorf("workfrontauth: Config.Credentials: %w", err)
}

func (s *Source) complete(c supply) bool {
	return c.secrets != nil && (c.public != nil || !s.Grant.NeedsKey())
}
