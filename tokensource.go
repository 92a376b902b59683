package workfrontauth

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/origin"
)

const (
	// refusalMemory is how long a refusal is repeated without asking again.
	refusalMemory = 3 * time.Second

	// maxRenewalPause is the longest rest after a failed renewal.
	maxRenewalPause = 30 * time.Second

	// maxExpiryMargin is the most by which a token is retired early.
	maxExpiryMargin = 10 * time.Second
)

// A TokenSource gets session tokens from Workfront and caches them. It is an
// [oauth2.TokenSource], and is safe for concurrent use.
//
// A token that is used after three quarters of its lifetime is renewed in the
// background. Callers wait only when there is no valid token, and then share
// one exchange, which ends within 30 seconds.
//
// Workfront wants the token in a sessionID header, so do not give a
// TokenSource to [oauth2.NewClient]; use a [Transport].
type TokenSource struct {
	tenant   origin.Origin
	exchange func(context.Context) (*oauth2.Token, error)
	log      *slog.Logger

	current atomic.Pointer[session] // nil if there is none; written under mu

	mu          sync.Mutex // guards the rest
	flight      *flight    // the exchange under way, or nil
	failure     error      // the answer until failedUntil
	failedUntil time.Time
	restUntil   time.Time // no renewal starts in the background before it
}

// A session is one token. Its sources never block: when their time is up
// they fail, and the TokenSource sees to the renewal.
type session struct {
	fresh  oauth2.TokenSource // until renewal is due
	usable oauth2.TokenSource // until just before the end
	bearer oauth2.TokenSource // always, for a call that has chosen this session
	token  *oauth2.Token
}

// A flight is one exchange, shared by all who wait for it.
type flight struct {
	background bool
	done       chan struct{} // closed when session or err is set
	session    *session
	err        error
}

// NewTokenSource returns a TokenSource for cfg, or an error that names all
// that is wrong with cfg. It makes no request.
func NewTokenSource(cfg Config) (*TokenSource, error) {
	tenant, err := cfg.validate()
	if err != nil {
		return nil, err
	}
	log := cfg.logger().With("tenant", tenant.String())
	e := &exchanger{
		cfg:      cfg,
		url:      tenant.String() + exchangePath,
		log:      log,
		lastGood: credentials{}.with(cfg.ClientSecret, cfg.Key),
	}
	return &TokenSource{tenant: tenant, exchange: e.exchange, log: log}, nil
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
// tenant answers with no token, the error is an [*ExchangeError].
func (s *TokenSource) TokenContext(ctx context.Context) (*oauth2.Token, error) {
	sess, err := s.session(ctx)
	if err != nil {
		return nil, err
	}
	return new(*sess.token), nil
}

// Format implements [fmt.Formatter], showing only the tenant.
func (s *TokenSource) Format(f fmt.State, _ rune) {
	fmt.Fprintf(f, "workfrontauth.TokenSource(%v)", s.tenant)
}

// session returns the session to use now.
func (s *TokenSource) session(ctx context.Context) (*session, error) {
	if sess := s.current.Load(); sess != nil && holds(sess.fresh) {
		return sess, nil
	}
	for ctx.Err() == nil {
		sess, f, err := s.renew(ctx)
		if f == nil {
			return sess, err
		}
		select {
		case <-ctx.Done():
		case <-f.done:
			// A renewal may have been about to give up when this caller
			// joined it. The caller gets an exchange of its own.
			if f.err == nil || !f.background {
				return f.session, f.err
			}
		}
	}
	return nil, ctx.Err()
}

// renew starts an exchange if one is due. It returns one of a usable session,
// a flight to wait for, and a recent failure.
func (s *TokenSource) renew(ctx context.Context) (*session, *flight, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if sess := s.current.Load(); sess != nil && holds(sess.usable) {
		if s.flight == nil && !holds(sess.fresh) && !time.Now().Before(s.restUntil) {
			s.start(ctx, true)
		}
		return sess, nil, nil
	}
	if s.flight == nil {
		if time.Now().Before(s.failedUntil) {
			return nil, nil, s.failure
		}
		s.start(ctx, false)
	}
	return nil, s.flight, nil
}

// start runs an exchange that outlives ctx. The caller holds s.mu.
func (s *TokenSource) start(ctx context.Context, background bool) {
	ctx = context.WithoutCancel(ctx)
	f := &flight{background: background, done: make(chan struct{})}
	s.flight = f
	go func() {
		began := time.Now()
		token, err := s.exchange(ctx)
		if err != nil {
			f.err = err
			s.log.WarnContext(ctx, "workfrontauth: no token from the exchange", "renewal", background, "error", err)
		} else {
			f.session = newSession(token)
			s.log.InfoContext(ctx, "workfrontauth: exchanged a JWT for a token",
				"renewal", background, "took", time.Since(began), "expires", token.Expiry)
		}
		s.finish(f)
	}()
}

// finish stores the result of f and wakes those who wait for it.
func (s *TokenSource) finish(f *flight) {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer close(f.done)
	s.flight = nil
	now := time.Now()
	if f.err == nil {
		s.current.Store(f.session)
		s.restUntil = time.Time{}
		return
	}
	// After a passing fault the next caller may try at once, unless the
	// tenant has asked for a pause.
	memory := min(retryAfter(replyHeader(f.err)), maxRetryAfter)
	if isRefusal(f.err) {
		memory = refusalMemory
	}
	s.failure, s.failedUntil = f.err, now.Add(memory)
	if old := s.current.Load(); old != nil {
		// The less time the old token has left, the sooner to try again.
		s.restUntil = now.Add(max(min(old.token.Expiry.Sub(now)/4, maxRenewalPause), refusalMemory, memory))
	}
}

// isCurrent reports whether sess has been neither dropped nor replaced.
func (s *TokenSource) isCurrent(sess *session) bool {
	return s.current.Load() == sess
}

// drop forgets sess if it is still the current one, and reports whether it was.
func (s *TokenSource) drop(sess *session) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.current.CompareAndSwap(sess, nil)
}

func newSession(token *oauth2.Token) *session {
	lifetime := time.Duration(token.ExpiresIn) * time.Second
	// Each cache writes its margin into its token, so each needs its own.
	// Callers get copies of usable's, which is Valid as long as it is served.
	return &session{
		fresh:  oauth2.ReuseTokenSourceWithExpiry(new(*token), renewalDue{}, lifetime/4),
		usable: oauth2.ReuseTokenSourceWithExpiry(token, renewalDue{}, min(lifetime/10, maxExpiryMargin)),
		bearer: oauth2.StaticTokenSource(&oauth2.Token{AccessToken: token.AccessToken}),
		token:  token,
	}
}

// holds reports whether cache still serves its token.
func holds(cache oauth2.TokenSource) bool {
	_, err := cache.Token()
	return err == nil
}

// renewalDue is the source beneath a cache. ReuseTokenSource holds its lock
// while it calls that, so the exchange cannot happen here.
type renewalDue struct{}

var errRenewalDue = errors.New("workfrontauth: the token is due for renewal")

func (renewalDue) Token() (*oauth2.Token, error) { return nil, errRenewalDue }
