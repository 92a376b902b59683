package workfrontauth

import (
	"context"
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

// exchange gets a new token with the current credentials.
func (e *exchanger) exchange(ctx context.Context) (*oauth2.Token, error) {
	ctx, cancel := context.WithTimeout(ctx, exchangeTimeout)
	defer cancel()

	creds, err := e.lastGood.refresh(ctx, e.cfg)
	if err != nil {
		if !creds.complete() {
			return nil, err
		}
		e.log.WarnContext(ctx, "workfrontauth: no new credentials; keeping the last good ones", "error", err)
	}
	fallbacks := creds.fallbacks(e.lastGood)

	token, err := e.redeem(ctx, creds)
	if isRefusal(err) && e.correctClock(ctx, err) {
		token, err = e.redeem(ctx, creds)
	}
	if err == nil {
		if len(fallbacks) > 0 {
			e.log.InfoContext(ctx, "workfrontauth: the tenant accepted new credentials")
		}
		e.lastGood = creds
		return token, nil
	}
	if !isRefusal(err) {
		return nil, err
	}

	// Only the tenant can tell a half-written secret, or a key whose
	// certificate is not uploaded yet, from a good one.
	for _, creds := range fallbacks {
		if token, fallbackErr := e.redeem(ctx, creds); fallbackErr == nil {
			e.log.WarnContext(ctx, "workfrontauth: new credentials were refused; keeping the last good ones", "error", err)
			e.lastGood = creds
			return token, nil
		}
	}
	return nil, err
}

// correctClock sets e.offset by the Date of a refusal, if that shows it to be
// wrong, and reports whether it did.
func (e *exchanger) correctClock(ctx context.Context, refusal error) bool {
	date, err := http.ParseTime(replyHeader(refusal).Get("Date"))
	if err != nil || (time.Until(date)-e.offset).Abs() <= maxSkew {
		return false
	}
	e.offset = time.Until(date)
	e.log.WarnContext(ctx, "workfrontauth: this machine's clock is off; signing by the tenant's", "offset", e.offset)
	return true
}

// redeem posts JWTs until one is answered for good.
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
		// The retrier gets only what it needs: its client would quote a bad Location.
		header := http.Header{"Date": last.resp.Header["Date"], "Retry-After": last.resp.Header["Retry-After"]}
		return &http.Response{StatusCode: last.resp.StatusCode, Header: header, Body: http.NoBody}, nil
	}
	// A second exchange does no harm, so it is retried like a read.
	r := retrier{policy: e.cfg.Retry, log: e.log, read: true, send: attempt}
	resp, err := attempt(req, false)                    //nolint:bodyclose // It has no body.
	if _, err := r.resume(req, resp, err); err != nil { //nolint:bodyclose // Likewise.
		return nil, fmt.Errorf("workfrontauth: token exchange failed: %w", err)
	}
	if token := reply.Token(last.body, sentAt); token != nil && isSuccess(last.resp.StatusCode) {
		return token, nil
	}
	return nil, newExchangeError(last.resp, last.body, redact.New(secrets...))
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
