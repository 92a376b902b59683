package workfrontauth

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/intent"
	"github.com/workfrontauth/workfrontauth/internal/limiter"
	"github.com/workfrontauth/workfrontauth/internal/origin"
	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/replay"
	"github.com/workfrontauth/workfrontauth/internal/suspect"
)

// A Transport is an [http.RoundTripper] that authenticates calls to one
// Workfront tenant. It is safe for concurrent use.
//
// It puts the token in the sessionID header, and replays a call once with a
// new token after a 401. It retries as [RetryPolicy] says, and queues calls
// when the tenant answers 429. A body streams; to be sent again it needs
// [http.Request.GetBody] or a size of at most 1 MiB.
//
// Two kinds of request go to [Config.Base] untouched: those for another
// origin, and those with a credential of their own (an Authorization,
// sessionID or apiKey header, or a sessionID or apiKey parameter). Plain http
// to the tenant's host is an error.
type Transport struct {
	tenant   origin.Origin
	base     base
	log      *slog.Logger
	retry    RetryPolicy
	tokens   *TokenSource
	limiter  *limiter.Limiter
	suspects *suspect.List
}

// NewClient returns a client whose Transport is from [NewTransport].
func NewClient(cfg Config) (*http.Client, error) {
	t, err := NewTransport(cfg)
	if err != nil {
		return nil, err
	}
	return &http.Client{Transport: t}, nil
}

// NewTransport returns a Transport for cfg, or an error that names all that
// is wrong with cfg. It makes no request.
func NewTransport(cfg Config) (*Transport, error) {
	tokens, err := NewTokenSource(cfg)
	if err != nil {
		return nil, err
	}
	return &Transport{
		tenant:   tokens.tenant,
		base:     base{cfg.Base},
		log:      tokens.log,
		retry:    cfg.Retry,
		tokens:   tokens,
		limiter:  &limiter.Limiter{Ceiling: cfg.MaxConcurrent},
		suspects: new(suspect.List),
	}, nil
}

// Wrap is t as middleware, for several clients that each have a transport of
// their own. The result shares the token and the concurrency limit of t, but
// sends its calls through next. Nil means [http.DefaultTransport]. Exchanges
// still go through [Config.Base].
func (t *Transport) Wrap(next http.RoundTripper) http.RoundTripper {
	wrapped := *t
	wrapped.base = base{next}
	return &wrapped
}

// TokenSource returns the source of the tokens that t uses.
func (t *Transport) TokenSource() *TokenSource { return t.tokens }

// CloseIdleConnections closes those of [Config.Base], if it has such a method.
func (t *Transport) CloseIdleConnections() {
	if closer, ok := t.base.get().(interface{ CloseIdleConnections() }); ok {
		closer.CloseIdleConnections()
	}
}

// Format implements [fmt.Formatter], showing only the tenant.
func (t *Transport) Format(f fmt.State, _ rune) {
	fmt.Fprintf(f, "workfrontauth.Transport(%v)", t.tenant)
}

// RoundTrip implements [http.RoundTripper]. The response's Request is req, and
// so does not hold the token.
func (t *Transport) RoundTrip(req *http.Request) (*http.Response, error) {
	if req.URL == nil {
		return fail(req, errors.New("workfrontauth: the request has no URL"))
	}
	if !t.tenant.Contains(req.URL) {
		return t.forward(req)
	}
	in := intent.Of(req)
	if in.Credential || req.URL.Path == exchangePath { // ours too, if t is beneath its own Base
		return t.base.RoundTrip(req)
	}

	// A plain read, the commonest call, needs no change before
	// oauth2.Transport clones it.
	out := req
	if req.Body != nil || req.Header == nil || !in.IsRead() {
		out = new(*req)
	}
	if out.Header == nil {
		out.Header = http.Header{}
	}
	hasForm := intent.HasForm(req)
	body := replay.Keep(out, hasForm)
	defer body.Release()
	if hasForm {
		form, err := body.Bytes(req.Context())
		if errors.Is(err, replay.ErrTooLarge) {
			in.Doubt()
		} else if err != nil {
			return fail(out, err)
		}
		if in.AddForm(string(form)); in.Credential {
			return t.base.RoundTrip(intent.MarkCredential(out))
		}
	}
	if !t.mayFollow(req, in.IsRead()) {
		return t.base.RoundTrip(out)
	}
	if !in.IsRead() {
		in.PreventResend(out)
	}

	c := call{t, body, in.IsRead()}
	resp, err := c.limited(out, false)
	if err != nil || isPassing(resp.StatusCode) { // the rest are spared the retrier's cost
		r := retrier{policy: t.retry, log: t.log, read: c.read, body: body, send: c.limited}
		resp, err = r.resume(out, resp, err)
	}
	if err != nil {
		return nil, err
	}
	resp.Request = req
	return resp, nil
}

// forward handles a request for another origin.
func (t *Transport) forward(req *http.Request) (*http.Response, error) {
	if t.tenant.Downgraded(req.URL) {
		return fail(req, fmt.Errorf("workfrontauth: refusing plain http to the tenant; use %v", t.tenant))
	}
	if origin.IsWorkfront(req.URL) && !intent.Of(req).Credential && !t.base.serves(req.URL) && req.URL.Path != exchangePath {
		t.log.WarnContext(req.Context(), "workfrontauth: calling another Workfront host without a token; check Config.Domain",
			"host", req.URL.Host)
	}
	return t.base.RoundTrip(req)
}

// mayFollow reports whether the redirects that led to req, if any, allow it
// our token. A call that began on the tenant as someone else must not end as
// us, and another site must not be able to steer us into a write.
func (t *Transport) mayFollow(req *http.Request, read bool) bool {
	for hop := req; hop.Response != nil && hop.Response.Request != nil; {
		hop = hop.Response.Request
		if t.tenant.Contains(hop.URL) {
			if intent.HadCredential(hop) {
				return false
			}
		} else if !read {
			t.log.WarnContext(req.Context(), "workfrontauth: another site redirected to a write; sending it without a token",
				"host", hop.URL.Host)
			return false
		}
	}
	return true
}

// A call is one request to the tenant. Its methods are the layers that each
// attempt passes through, in order, and each closes the request's body.
type call struct {
	*Transport
	body replay.Body
	read bool
}

// limited holds a slot of the limiter until the response's headers arrive.
func (c call) limited(req *http.Request, isRetry bool) (*http.Response, error) {
	slot, err := c.limiter.Acquire(req.Context(), isRetry)
	if err != nil {
		return fail(req, err)
	}
	outcome := limiter.Unanswered
	defer func() { c.limiter.Release(slot, outcome) }()

	resp, err := c.inSession(req)
	switch {
	case err != nil:
	case resp.StatusCode == http.StatusTooManyRequests:
		outcome = limiter.Rejected
	default:
		outcome = limiter.Served
	}
	return resp, err
}

// inSession sends req, and once more if its session turns out to be dead.
func (c call) inSession(req *http.Request) (*http.Response, error) {
	ctx := req.Context()
	resp, sess, err := c.withToken(req)
	if err != nil {
		return nil, err
	}
	if resp.StatusCode != http.StatusUnauthorized {
		if !isPassing(resp.StatusCode) { // which may come before any look at the token
			c.suspects.Accepted(req, false)
		}
		return resp, nil
	}

	if !c.suspects.Believe(req) && c.tokens.isCurrent(sess) {
		return resp, nil
	}
	// Of all the calls that meet this dead session, one drops it. That one
	// reports whether it was worth it.
	dropped := c.tokens.drop(sess)
	if dropped {
		c.log.InfoContext(ctx, "workfrontauth: dropped the token after a 401", "method", req.Method, "path", req.URL.Path)
	}
	var next *session // nil unless the replay is sent
	if again := new(*req); c.body.CanRewind(ctx) && c.body.Rewind(again) == nil {
		_ = resp.Body.Close()
		resp, next, err = c.withToken(again)
	}
	switch {
	case next == nil, err == nil && resp.StatusCode == http.StatusUnauthorized:
		if dropped {
			c.suspects.Wasted(req)
		}
	case err == nil && !isPassing(resp.StatusCode):
		c.suspects.Accepted(req, dropped)
	}
	return resp, err
}

// withToken waits for a session under the request's context, which
// oauth2.Transport would not, and sends req in it. The session is nil if req
// was not sent.
func (c call) withToken(req *http.Request) (*http.Response, *session, error) {
	sess, err := c.tokens.session(req.Context())
	if err != nil {
		closeBody(req)
		return nil, nil, finalError{err} // the exchange has had its own retries
	}
	authorize := oauth2.Transport{Source: sess.bearer, Base: (*sessionHeader)(&c.base)}
	var resp *http.Response
	if c.read {
		resp, err = authorize.RoundTrip(req)
	} else {
		resp, err = intent.SendOnce(new(authorize), req)
	}
	if err != nil {
		return nil, sess, redact.New(sess.token.AccessToken).Error(err)
	}
	return resp, sess, nil
}

// sessionHeader moves the token from where oauth2.Transport puts it to where
// Workfront reads it. The request is that Transport's clone, free to change.
type sessionHeader base

func (h *sessionHeader) RoundTrip(req *http.Request) (*http.Response, error) {
	token := req.Header["Authorization"]
	token[0] = strings.TrimPrefix(token[0], "Bearer ")
	// The caller's blank credential headers go too.
	maps.DeleteFunc(req.Header, func(name string, _ []string) bool { return intent.IsCredentialHeader(name) })
	req.Header["Sessionid"] = token // sessionID, as Header.Get finds it

	// A reverse proxy leaves these as it got them. A CDN routes by Host, so
	// another one could take the token to another site.
	req.RequestURI, req.Host = "", req.URL.Host
	return base(*h).RoundTrip(req)
}

// base is Config.Base, with nil given its meaning.
type base struct{ rt http.RoundTripper }

func (b base) RoundTrip(req *http.Request) (*http.Response, error) {
	rt := b.get()
	if rt == nil {
		return fail(req, finalError{errors.New("workfrontauth: http.DefaultTransport would call itself; set Config.Base to the transport that it replaced")})
	}
	resp, err := rt.RoundTrip(req)
	switch {
	case err != nil:
		return nil, err
	case resp == nil:
		return nil, finalError{fmt.Errorf("workfrontauth: Config.Base (%T) returned neither a response nor an error", rt)}
	case resp.Body == nil: // as mocks do, and http.Client allows
		resp.Body = http.NoBody
	}
	return resp, nil
}

// get returns the RoundTripper to use now, or nil if that would never end.
func (b base) get() http.RoundTripper {
	if b.rt != nil {
		return b.rt
	}
	if t, ok := http.DefaultTransport.(*Transport); ok && t.base.rt == nil {
		return nil
	}
	return http.DefaultTransport
}

// serves reports whether b is a stack of Transports with one for u's tenant.
func (b base) serves(u *url.URL) bool {
	t, ok := b.rt.(*Transport)
	return ok && (t.tenant.Contains(u) || t.base.serves(u))
}

// fail ends a request that was not passed on.
func fail(req *http.Request, err error) (*http.Response, error) {
	closeBody(req)
	return nil, err
}

func closeBody(req *http.Request) {
	if req.Body != nil {
		_ = req.Body.Close()
	}
}
