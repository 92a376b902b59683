package exchange

import (
	"context"
	"crypto"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/keyfile"
	"github.com/workfrontauth/workfrontauth/internal/redact"
)

// hookTimeout leaves time for an exchange with the last good values.
const hookTimeout = 10 * time.Second

// A Grant is one way to get a token.
type Grant interface {
	// NeedsKey reports whether the grant takes a key besides the secret.
	NeedsKey() bool

	// Token gets a new token from the endpoint.
	Token(context.Context, *Endpoint, Credentials) (*oauth2.Token, error)
}

// A Source gets new tokens by a grant, with the newest credentials that the
// server accepts. It is for one exchange at a time.
type Source struct {
	Grant    Grant
	Endpoint *Endpoint
	Log      *slog.Logger

	// Hook, if set, supplies the current credentials.
	Hook func(context.Context) (secret string, key crypto.Signer, err error)

	lastGood Credentials // of the last successful exchange, or the first ones
}

// Start sets the first credentials. A key that the grant needs has been checked.
func (s *Source) Start(secret string, key crypto.Signer) {
	if !s.Grant.NeedsKey() {
		key = nil
	}
	s.lastGood = Credentials{}.with(secret, key)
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
	return t.source.exchange(t.ctx)
}

func (s *Source) exchange(ctx context.Context) (*oauth2.Token, error) {
	creds, err := s.current(ctx)
	var fallbacks []Credentials
	switch hasOld := s.complete(s.lastGood); {
	case err != nil && !hasOld:
		s.Endpoint.record(err)
		return nil, err
	case err != nil:
		s.Log.WarnContext(ctx, "workfrontauth: no new credentials; keeping the last good ones", "error", err)
		creds = s.lastGood
	case hasOld:
		fallbacks = creds.fallbacks(s.lastGood)
	}

	token, err := s.Grant.Token(ctx, s.Endpoint, creds)
	if err == nil {
		if len(fallbacks) > 0 {
			s.Log.InfoContext(ctx, "workfrontauth: the tenant accepted new credentials")
		}
		s.lastGood = creds
		return token, nil
	}
	if !IsRefusal(err) {
		return nil, err
	}

	// Only the server can tell a half-written secret, or a key whose
	// certificate is not uploaded yet, from a good one.
	for _, creds := range fallbacks {
		if token, fallbackErr := s.Grant.Token(ctx, s.Endpoint, creds); fallbackErr == nil {
			s.Log.WarnContext(ctx, "workfrontauth: new credentials were refused; keeping the last good ones", "error", err)
			s.lastGood = creds
			return token, nil
		}
	}
	return nil, err
}

// current returns the last good credentials with whatever the hook supplies now.
func (s *Source) current(ctx context.Context) (Credentials, error) {
	old := s.lastGood
	if s.Hook == nil {
		return old, nil
	}
	ctx, cancel := context.WithTimeout(ctx, hookTimeout)
	defer cancel()
	creds, err := fault.Within(ctx, func() (Credentials, error) {
		secret, key, err := s.Hook(ctx)
		switch creds := old.with(secret, nil); {
		case err != nil:
			return old, redact.Error(err, creds.Secret)
		case key == nil || !s.Grant.NeedsKey():
			return creds, nil
		}
		if err := keyfile.CheckSigner(key); err != nil {
			return old, fmt.Errorf("key: %w", err)
		}
		return old.with(secret, key), nil
	})
	switch {
	case err != nil:
		err = redact.Error(err, old.Secret)
	case s.complete(creds):
		return creds, nil
	case s.Grant.NeedsKey():
		err = errors.New("it must return a secret and a key, unless ClientSecret and Key are set")
	default:
		err = errors.New("it must return a secret, unless ClientSecret is set")
	}
	return old, fault.Errorf("workfrontauth: Config.Credentials: %w", err)
}

func (s *Source) complete(c Credentials) bool {
	return c.Secret != "" && (c.public != nil || !s.Grant.NeedsKey())
}
