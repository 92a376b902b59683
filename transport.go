package workfrontauth

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/layer/delivery"
	"github.com/workfrontauth/workfrontauth/internal/layer/doubt"
	"github.com/workfrontauth/workfrontauth/internal/layer/limiter"
	"github.com/workfrontauth/workfrontauth/internal/layer/resume"
	"github.com/workfrontauth/workfrontauth/internal/layer/retry"
	"github.com/workfrontauth/workfrontauth/internal/layer/signin"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	"github.com/workfrontauth/workfrontauth/internal/request/intent"
	"github.com/workfrontauth/workfrontauth/internal/request/replay"
	"github.com/workfrontauth/workfrontauth/internal/token/session"
)

// A Transport is an [http.RoundTripper] that authenticates calls to one
// Workfront tenant, and to the hosts in [Config.ExtraHosts]. It is safe for
// concurrent use.
//
// It puts the token on each call. A Server-to-Server token goes in the
// Authorization header, along with the x-api-key and x-gw-ims-org-id headers. A
// JWT application's token goes in the sessionID header.
//
// A call that gets a 401 is sent once more, with a new token. After ten new
// tokens that did not help, the Transport asks for at most one every 30 seconds,
// and otherwise uses the current one. It retries as [RetryPolicy] describes.
//
// A call that began with the token and is redirected to Workfront's or Adobe's
// sign-in page ends in [ErrSignInRedirect].
//
// After two 429s in a row, it limits the calls in flight and queues the rest. A
// queued call that has used a quarter of the time until its deadline may go ahead
// of others. One that is close to its deadline goes last, because a write that
// is abandoned after it was sent is left in doubt.
//
// If the body of a read's 200 breaks off, the read is sent again. The caller
// reads on from the new answer if that begins with the bytes that the caller has
// had, and otherwise gets the error. An event stream is not fetched again.
//
// A request's body is streamed. It can be sent again only if the request has a
// GetBody function, or if the body is no larger than [Config.MaxBodyCopy].
//
// A request for any other host goes to [Config.Base] untouched. So does a
// request with a credential of its own, which is an Authorization, sessionID or
// apiKey header, or a sessionID or apiKey parameter. A blank one does not count.
// Plain http to a host that gets the token over https is an error.
//
// Three mistakes with such a credential each log a warning, the first time only:
//
//   - A request already has the current token, as its sessionID or Bearer token.
//   - A request to the tenant has some other sessionID.
//   - A request with an Authorization or an apiKey gets a 401.
type Transport struct {
	hosts   *hosts // a slice would keep Transports from being compared
	log     *slog.Logger
	policy  retry.Policy
	tokens  *TokenSource
	limiter *limiter.Limiter
	counts  *counts

	maxBodyCopy int64
	warned      *warned

	base                            base
	reads, writes, idempotentWrites http.RoundTripper
	tokenlessHops                   http.RoundTripper
}

// NewClient returns a client whose Transport is from [NewTransport].
func NewClient(cfg Config) (*http.Client, error) {
	t, err := NewTransport(cfg)
	if err != nil {
		return nil, err
	}
	return &http.Client{Transport: t}, nil
}

// NewTransport returns a Transport for cfg. If cfg is invalid, the error
// lists everything that is wrong with it. NewTransport makes no request.
func NewTransport(cfg Config) (*Transport, error) {
	tokens, err := NewTokenSource(cfg)
	if err != nil {
		return nil, err
	}
	extra := tokens.grant.extraHosts()
	t := Transport{
		hosts:   new(append(hosts{tokens.tenant}, extra...)),
		log:     tokens.log,
		policy:  retry.Policy(cfg.Retry),
		tokens:  tokens,
		limiter: limiter.New(cfg.MaxConcurrent, len(extra)),
		counts:  new(counts),

		maxBodyCopy: cmp.Or(cfg.MaxBodyCopy, replay.DefaultLimit),
		warned:      new(warned),
	}
	return t.over(cfg.Base), nil
}

// over returns a copy of t that sends through rt.
func (t Transport) over(rt http.RoundTripper) *Transport {
	t.base = base{rt}
	t.reads, t.writes, t.idempotentWrites = t.chain(readCall), t.chain(writeCall), t.chain(idempotentCall)
	t.tokenlessHops = &signin.Transport{Tenant: t.hosts.tenant(), BeganWithToken: t.beganWithToken, Next: t.base}
	return &t
}

// A callKind decides which layers a call passes through.
type callKind int

const (
	readCall callKind = iota
	writeCall
	idempotentCall // a write that is marked WithIdempotent
)

// chain returns the layers for one kind of call. This is the map of the library. It
// starts at Base, and each layer wraps those before it. To follow a call, read from the
// bottom up. docs/contributing.md has a line on each layer.
func (t *Transport) chain(kind callKind) http.RoundTripper {
	sessions, reads := t.tokens.sessions, kind == readCall
	retries := retry.Read // An idempotent write is retried like a read.
	if kind == writeCall {
		retries = retry.Write
	}

	// These send one attempt, and find out what became of it.
	var rt http.RoundTripper = t.base
	rt = delivery.Watch{Log: t.log, TraceOnlyRetries: reads && t.policy.MaxAttempts != 1, Next: rt}
	if !reads {
		rt = delivery.Once{Next: rt}
	}
	rt = &signin.Transport{Tenant: t.hosts.tenant(), BeganWithToken: t.beganWithToken, Next: rt}

	// These put the token on it, and replace the token after a 401.
	rt = &headers{grant: t.tokens.grant, next: rt}
	withToken := oauth2Layer{next: rt}
	rt = &session.Reauth{Sessions: sessions, Counts: &t.counts.Counts, Log: t.log, Reads: reads, Next: withToken.send}

	// These decide when an attempt goes, and whether another follows.
	rt = &limiter.Transport{Limiter: t.limiter, GateFor: t.gateFor, MaxAttempts: t.policy.MaxAttempts, Log: t.log, LastFailure: sessions.Trouble, Next: rt}
	rt = &session.AfterSignIn{Sessions: sessions, Log: t.log, Reads: reads, Next: rt}
	rt = &retry.Transport{Kind: retries, Policy: t.policy, Log: t.log, Next: rt}

	// These see the call as a whole.
	switch kind {
	case readCall:
		rt = &resume.Transport{Policy: t.policy, Log: t.log, Next: rt}
	case writeCall:
		rt = &doubt.Transport{Count: &t.counts.doubtful, Log: t.log, Next: rt}
	}
	return &replay.Keeper{Limit: t.maxBodyCopy, Reads: reads, Next: rt}
}

// oauth2Layer puts a token on a request. It gets its source with each request,
// because every token has a source of its own.
type oauth2Layer struct{ next http.RoundTripper }

func (l oauth2Layer) send(source oauth2.TokenSource, req *http.Request) (*http.Response, error) {
	return (&oauth2.Transport{Source: source, Base: l.next}).RoundTrip(req)
}

// Wrap returns a RoundTripper that works like t, but sends its calls through
// next. Use it when several clients each have a transport of their own. They then
// share the token, the queues and the Stats of t. Exchanges still go through
// [Config.Base].
//
// If next is nil, [http.DefaultTransport] is used. Like Base, next must neither
// retry nor follow redirects.
func (t *Transport) Wrap(next http.RoundTripper) http.RoundTripper { return t.over(next) }

// TokenSource returns the source of the tokens that t uses.
func (t *Transport) TokenSource() *TokenSource { return t.tokens }

// CloseIdleConnections closes the idle connections of [Config.Base], if Base has
// a method of this name.
func (t *Transport) CloseIdleConnections() {
	if closer, ok := t.base.get().(interface{ CloseIdleConnections() }); ok {
		closer.CloseIdleConnections()
	}
}

// Format implements [fmt.Formatter], showing only the tenant.
func (t *Transport) Format(f fmt.State, _ rune) {
	fmt.Fprintf(f, "workfrontauth.Transport(%v)", t.hosts.tenant())
}

// RoundTrip implements [http.RoundTripper]. If req gets the token, the response's
// Request is req, and so does not hold the token. If req is passed on with no
// token, the response's Request is what Base set, which need not be req.
func (t *Transport) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := t.route(req)
	if err == nil {
		return resp, nil
	}
	switch e := attempt.ErrorOf(err); {
	case attempt.NotApplied(req, err):
		return nil, fault.NotApplied(e.Err)
	case req.URL != nil && !t.hosts.contain(req.URL) && t.base.serves(req.URL): // The Transport beneath has said whether it was applied.
		return nil, e.Err
	default:
		if signin.Ended(req, err) {
			t.log.WarnContext(req.Context(), signin.Warning, "path", firstHop(req).URL.Path)
		}
		return nil, fault.Doubtful(e.Err)
	}
}

// route chooses the way for req: straight to Base, or down the chain for what it does.
func (t *Transport) route(req *http.Request) (*http.Response, error) {
	if req.URL == nil {
		return attempt.Fail(req, errors.New("workfrontauth: the request has no URL"))
	}
	if !t.hosts.contain(req.URL) {
		return t.forward(req)
	}
	in := t.hosts.intentOf(req)
	if in.Credential || t.isExchange(req.URL) {
		return t.passOwn(req, in)
	}
	out, err := in.ReadForm(req)
	if err != nil {
		return attempt.Fail(req, err)
	}
	switch out = intent.Note(out, in); {
	case in.Credential || !t.mayFollow(req, in.IsRead()):
		return t.passOwn(out, in)
	case in.IsRead():
		return t.send(t.reads, req, out)
	case isIdempotent(req.Context()):
		return t.send(t.idempotentWrites, req, in.WithVerb(out))
	default:
		return t.send(t.writes, req, in.WithVerb(out))
	}
}

// send sends out, which stands for the caller's req, down a chain.
func (t *Transport) send(chain http.RoundTripper, req, out *http.Request) (*http.Response, error) {
	if out.Header == nil { // oauth2.Transport needs one.
		out = new(*out)
		out.Header = http.Header{}
	}
	t.counts.calls.Add(1)
	resp, err := chain.RoundTrip(out)
	if err != nil {
		return nil, err
	}
	resp.Request = req
	return resp, nil
}
