package exchange

import (
	"cmp"
	"context"
	"crypto"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/credential/keyfile"
	"github.com/workfrontauth/workfrontauth/internal/credential/pasted"
	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/token/reply"
	"github.com/workfrontauth/workfrontauth/internal/token/store"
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
// For each token it makes one list of credentials, and tries them in order until
// one is accepted. It remembers that one, with the secrets that came with it.
// The first token may come from the cache instead, and every token from an
// exchange is stored there.
type Source struct {
	Grant    Grant
	Endpoint *Endpoint
	Stored   *store.Slot
	Log      *slog.Logger
	Hook     Hook // nil if there is none

	// good is what worked last, or at first what the Config has. It is one set of
	// credentials, except that a token from the cache can leave two keys untried.
	good     []Credentials
	hadToken bool
	asked    bool   // whether the Hook has been called
	record   string // what the Config has in place of a secret, or ""
}

// Start sets the first credentials. A key that the grant needs has been checked.
func (s *Source) Start(secret string, key crypto.Signer) {
	if !s.Grant.NeedsKey() {
		key = nil
	}
	if pasted.SecretIsRecord(secret) {
		s.record = secret
	}
	s.good = []Credentials{Credentials{}.with(secret, key)}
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
	offered, err := s.offered(ctx)
	list := s.list(offered)
	if list == nil {
		s.Endpoint.count(err)
		s.Endpoint.lastFailure.Store(&err)
		return nil, err
	} else if err != nil {
		s.Log.WarnContext(ctx, "workfrontauth: no new credentials; keeping the last good ones", "error", err)
	}
	if !s.hadToken {
		entry := s.Stored.Load(ctx)
		for _, c := range list {
			if token := s.Stored.Open(entry, c.Secret); token != nil {
				// That shows the secret to be good, but says nothing of any key.
				s.good = slices.DeleteFunc(list, func(d Credentials) bool { return d.Secret != c.Secret })
				s.announce(ctx, "took a token from the cache", token, began)
				return token, nil
			}
		}
	}

	token, c, err := s.try(ctx, list, offered)
	if err != nil {
		return nil, err
	}
	s.good = []Credentials{c}
	s.announce(ctx, "exchanged the credentials for a token", token, began)
	s.Stored.Save(ctx, c.Secret, token)
	return token, nil
}

// list returns the credentials to try, in order. The offered secrets go before
// the last good ones, but within each group the one that worked last goes first.
// Each secret is paired with the offered key, and then with the last good key.
func (s *Source) list(offered Credentials) (list []Credentials) {
	last := s.good[0]
	for _, group := range [][]string{offered.secrets, last.secrets} {
		if slices.Contains(group, last.Secret) {
			group = union([]string{last.Secret}, group)
		}
		for _, secret := range group {
			for _, keyed := range append([]Credentials{offered}, s.good...) {
				c := Credentials{Secret: secret, secrets: group, Key: keyed.Key, keyID: keyed.keyID}
				if s.isComplete(c) && !slices.ContainsFunc(list, c.is) {
					list = append(list, c)
				}
			}
		}
	}
	return list
}

// try returns the first credentials in list that get a token. Only the server
// can tell a deleted secret, or a key that is not uploaded yet, from a good one.
//
// A refusal of the scopes ends the search. So does the end of ctx, and an outage
// at the first try. A later failure does not, since it may be an old key that no
// longer signs.
func (s *Source) try(ctx context.Context, list []Credentials, offered Credentials) (*reply.Token, Credentials, error) {
	var refusal, other error // the first error of each kind
	for _, c := range list {
		switch token, err := s.Grant.Token(ctx, s.Endpoint, c); {
		case err == nil:
			if !slices.Contains(offered.secrets, c.Secret) || c.keyID != offered.keyID {
				s.Log.WarnContext(ctx, "workfrontauth: new credentials were refused; keeping the last good ones", "error", refusal)
			} else if s.isComplete(s.good[0]) && !c.is(s.good[0]) {
				s.Log.InfoContext(ctx, "workfrontauth: the tenant accepted new credentials")
			}
			return token, c, nil
		case IsFinalAnswer(err) && !isAboutScopes(err):
			refusal = cmp.Or(refusal, err)
		case refusal == nil || isAboutScopes(err) || ctx.Err() != nil:
			return nil, c, err
		default:
			other = cmp.Or(other, err)
		}
	}
	return nil, Credentials{}, cmp.Or(other, refusal) // the credentials are at fault only if all were refused
}

// announce logs where a token came from. A Logger that panics must not lose it.
func (s *Source) announce(ctx context.Context, how string, token *reply.Token, began time.Time) {
	defer func() { _ = recover() }()
	s.Log.InfoContext(ctx, "workfrontauth: "+how, "renewal", s.hadToken, "took", time.Since(began), "expires", token.Expiry)
}

// offered returns the last good credentials with whatever the hook supplies now.
// With an error, they have the last good secret.
func (s *Source) offered(ctx context.Context) (Credentials, error) {
	old := s.good[0]
	if s.Hook == nil {
		return old, nil
	}
	ctx, cancel := context.WithTimeout(ctx, hookTimeout)
	defer cancel()
	call := &HookCall{First: !s.asked}
	s.asked = true
	var gaveRecord atomic.Bool // The hook may be left behind.
	current, err := fault.Within(ctx, func() (Credentials, error) {
		secret, key, err := s.Hook(call.Context(ctx))
		gaveRecord.Store(pasted.SecretIsRecord(secret))
		switch {
		case err != nil:
			return old, redact.Error(err, readings(secret)...)
		case key == nil || !s.Grant.NeedsKey():
			return old.with(secret, nil, call.Spares...), nil
		}
		if err := keyfile.CheckSigner(key); err != nil {
			return old, fmt.Errorf("key: %w", err)
		}
		return old.with(secret, key, call.Spares...), nil
	})
	switch {
	case err != nil:
		err = redact.Error(err, union(old.secrets, readings(s.record))...)
	case gaveRecord.Load(): // A key that came with it is not held back.
		return current, fmt.Errorf("workfrontauth: the secret from its file or from Config.Credentials %w", pasted.ErrRecord)
	case s.isComplete(current):
		return current, nil
	case current.Secret == "" && s.record != "":
		return old, fmt.Errorf("workfrontauth: ClientSecret %w", pasted.ErrRecord)
	case s.Grant.NeedsKey():
		err = errors.New("it must return a secret and a key, unless ClientSecret and Key are set")
	default:
		err = errors.New("it must return a secret, unless ClientSecret is set")
	}
	return old, fault.Errorf("workfrontauth: Config.Credentials: %w", err)
}

func (s *Source) isComplete(c Credentials) bool {
	return c.Secret != "" && (c.Key != nil || !s.Grant.NeedsKey())
}
