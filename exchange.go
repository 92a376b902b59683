package workfrontauth

import (
	"cmp"
	"context"
	"crypto"
	"crypto/rsa"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/reply"
)

const (
	exchangePath = "/integrations/oauth2/api/v1/jwt/exchange"

	// exchangeTimeout gets the error to the caller within 30 seconds.
	exchangeTimeout = 29 * time.Second

	// credentialsTimeout leaves time for an exchange with the last good values.
	credentialsTimeout = 10 * time.Second

	// maxSkew is how far our clock may be from the tenant's before a refusal
	// is blamed on it.
	maxSkew = 30 * time.Second
)

// An exchanger trades signed JWTs for tokens. The TokenSource runs one
// exchange at a time, so it needs no lock.
type exchanger struct {
	cfg Config
	url string
	log *slog.Logger

	lastGood credentials
	offset   time.Duration // the tenant's clock minus ours
}

type credentials struct {
	secret string
	key    crypto.Signer
}

func (c credentials) complete() bool { return c.secret != "" && c.key != nil }

func (c credentials) equal(other credentials) bool {
	public, ok := c.key.Public().(*rsa.PublicKey)
	return ok && public.Equal(other.key.Public()) && c.secret == other.secret
}

// exchange gets a new token with the current credentials.
func (e *exchanger) exchange(ctx context.Context) (*oauth2.Token, error) {
	ctx, cancel := context.WithTimeout(ctx, exchangeTimeout)
	defer cancel()

	creds, err := e.credentials(ctx)
	if err != nil {
		if !e.lastGood.complete() {
			return nil, err
		}
		e.log.WarnContext(ctx, "workfrontauth: no new credentials; keeping the last good ones", "error", err)
		creds = e.lastGood
	}

	offset := e.offset
	token, err := e.redeem(ctx, creds)
	if e.offset != offset {
		e.log.WarnContext(ctx, "workfrontauth: this machine's clock is off; signing by the tenant's", "offset", e.offset)
		token, err = e.redeem(ctx, creds)
	}
	if err == nil {
		e.lastGood = creds
		return token, nil
	}

	// Only the tenant can tell a half-written secret, or a key whose
	// certificate is not uploaded yet, from a good one.
	if isRefusal(err) && e.lastGood.complete() && !creds.equal(e.lastGood) {
		if token, oldErr := e.redeem(ctx, e.lastGood); oldErr == nil {
			e.log.WarnContext(ctx, "workfrontauth: new credentials were refused; keeping the last good ones", "error", err)
			return token, nil
		}
	}
	return nil, err
}

// credentials asks Config.Credentials, if there is one, what to use now.
func (e *exchanger) credentials(ctx context.Context) (credentials, error) {
	if e.cfg.Credentials == nil {
		return e.lastGood, nil
	}
	ctx, cancel := context.WithTimeout(ctx, credentialsTimeout)
	defer cancel()
	lastGood := e.lastGood
	creds, err := within(ctx, func() (credentials, error) {
		secret, key, err := e.cfg.Credentials(ctx, e.cfg)
		switch {
		case err != nil:
			return credentials{}, redact.New(secret, lastGood.secret).Error(err)
		case key == nil:
			key = lastGood.key
		default:
			err = checkKey(key)
		}
		return credentials{cmp.Or(secret, lastGood.secret), key}, err
	})
	if err == nil && !creds.complete() {
		err = errors.New("it must return a secret and a key, unless ClientSecret and Key are set")
	}
	if err != nil {
		return credentials{}, fmt.Errorf("workfrontauth: Config.Credentials: %w", err)
	}
	return creds, nil
}

// redeem posts JWTs until one is answered for good. A refusal corrects e.offset.
func (e *exchanger) redeem(ctx context.Context, creds credentials) (*oauth2.Token, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, e.url, nil)
	if err != nil {
		return nil, err
	}
	var (
		last    answer
		sentAt  time.Time
		secrets = []string{creds.secret} // all that the server could echo
	)
	attempt := func(*http.Request, bool) (*http.Response, error) {
		now := time.Now().Add(e.offset)
		jwt, err := within(ctx, func() (string, error) { return sign(creds.key, e.cfg.CustomerID, e.cfg.UserID, now) })
		if err != nil {
			return nil, finalError{fmt.Errorf("signing the JWT with Config.Key: %w", err)}
		}
		signature := jwt[strings.LastIndexByte(jwt, '.')+1:]
		secrets, sentAt = []string{creds.secret, signature}, time.Now()
		if last, err = within(ctx, func() (answer, error) { return e.post(ctx, creds.secret, jwt) }); err != nil {
			return nil, redact.New(secrets...).Error(err)
		}
		// The retrier needs no more than this to decide.
		return &http.Response{StatusCode: last.resp.StatusCode, Header: last.resp.Header, Body: http.NoBody}, nil
	}
	// A second exchange does no harm, so it is retried like a read.
	r := retrier{policy: e.cfg.Retry, log: e.log, read: true, send: attempt}
	resp, err := attempt(req, false) //nolint:bodyclose // It has no body.
	if err != nil || isPassing(resp.StatusCode) {
		_, err = r.resume(req, resp, err) //nolint:bodyclose // Likewise.
	}
	if err != nil {
		return nil, fmt.Errorf("workfrontauth: token exchange failed: %w", err)
	}
	if token := reply.Token(last.body, sentAt); token != nil && isSuccess(last.resp.StatusCode) {
		return token, nil
	}

	err = newExchangeError(last.resp, last.body, redact.New(secrets...))
	if date, dateErr := http.ParseTime(last.resp.Header.Get("Date")); dateErr == nil && isRefusal(err) {
		if offset := time.Until(date); (offset - e.offset).Abs() > maxSkew {
			e.offset = offset
		}
	}
	return nil, err
}

// An answer is a response whose body has been read and closed.
type answer struct {
	resp *http.Response
	body []byte
}

// post sends the form straight to Base: no redirect is followed, and it never
// queues behind the calls that wait for it.
func (e *exchanger) post(ctx context.Context, secret, jwt string) (answer, error) {
	form := url.Values{"client_id": {e.cfg.ClientID}, "client_secret": {secret}, "jwt_token": {jwt}}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, e.url, strings.NewReader(form.Encode()))
	if err != nil {
		return answer{}, err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	req.Header.Set("Accept", "application/json")
	resp, err := base{e.cfg.Base}.RoundTrip(req)
	if err != nil {
		return answer{}, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, reply.MaxSize))
	if err != nil && isSuccess(resp.StatusCode) { // any other status says enough
		return answer{}, err
	}
	return answer{resp, body}, nil
}

// within returns the results of f, unless ctx ends first. It is for the user's
// code, which may take no context or ignore it.
func within[T any](ctx context.Context, f func() (T, error)) (T, error) {
	var (
		value, zero T
		done        = make(chan error, 1)
	)
	go func() {
		var err error
		value, err = f()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
		return zero, fmt.Errorf("no answer in time: %w", ctx.Err())
	}
}
