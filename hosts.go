package workfrontauth

import (
	"fmt"
	"iter"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/workfrontauth/workfrontauth/internal/credential/sunset"
	"github.com/workfrontauth/workfrontauth/internal/layer/delivery"
	"github.com/workfrontauth/workfrontauth/internal/layer/limiter"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	"github.com/workfrontauth/workfrontauth/internal/request/intent"
	"github.com/workfrontauth/workfrontauth/internal/request/origin"
)

// hosts are the origins that get the token: the tenant, and then those of
// Config.ExtraHosts.
type hosts []origin.Origin

func (h hosts) tenant() origin.Origin { return h[0] }

// index returns the position of the host that u is on, or -1.
func (h hosts) index(u *url.URL) int {
	return slices.IndexFunc(h, func(o origin.Origin) bool { return o.Contains(u) })
}

func (h hosts) contain(u *url.URL) bool { return h.index(u) >= 0 }

// intentOf inspects a request by the rules of its host.
func (h hosts) intentOf(req *http.Request) intent.Intent {
	if h.tenant().Contains(req.URL) {
		return intent.Of(req)
	}
	return intent.OfREST(req)
}

// gateFor returns the gate of the API that u belongs to.
func (t *Transport) gateFor(u *url.URL) *limiter.Gate {
	switch i := t.hosts.index(u); {
	case i > 0:
		return t.limiter.Extra[i-1]
	case intent.IsPlanning(u):
		return t.limiter.Planning
	}
	return t.limiter.Core
}

// forward handles a request for a host that gets no token.
func (t *Transport) forward(req *http.Request) (*http.Response, error) {
	for _, host := range *t.hosts {
		if host.Downgraded(req.URL) {
			return attempt.Fail(req, fmt.Errorf("workfrontauth: refusing plain http to a host that gets the token; use %v", host))
		}
	}
	var warning string
	switch {
	case origin.IsSharedAPI(req.URL):
		warning = "workfrontauth: calling one of Adobe's APIs without a token; list its host in Config.ExtraHosts, and use a Server-to-Server credential"
	case origin.IsWorkfront(req.URL):
		warning = "workfrontauth: calling another Workfront host without a token; check Config.Domain"
	}
	if warning != "" && !intent.Of(req).Credential && !t.base.serves(req.URL) && !t.isExchange(req.URL) {
		t.log.WarnContext(req.Context(), warning, "host", req.URL.Host)
	}
	return t.pass(req)
}

// pass sends a request that gets no token.
func (t *Transport) pass(req *http.Request) (*http.Response, error) {
	var next http.RoundTripper = &t.base
	if req.Response != nil { // Its call may have begun with the token.
		next = t.tokenlessHops
	}
	resp, err := next.RoundTrip(req)
	if err != nil {
		return nil, delivery.HideLogin(req.URL, err)
	}
	return resp, nil
}

// passOwn passes on a request for one of our hosts that gets no token.
func (t *Transport) passOwn(req *http.Request, in intent.Intent) (*http.Response, error) {
	t.warnOfSession(req, in.Sessions)
	resp, err := t.pass(req)
	if err == nil && resp.StatusCode == http.StatusUnauthorized {
		t.warnOfCredential(req, in)
	}
	return resp, err
}

// warnOfCredential logs the first 401 of a call whose own credential kept our token off
// it. That may be a generated client's placeholder, or a key that is meant for a gateway.
func (t *Transport) warnOfCredential(req *http.Request, in intent.Intent) {
	if !in.Credential { // A redirect may have dropped it.
		in = t.earlierCredential(req)
	}
	if in.Places != nil && !t.warned.ofCredential.Swap(true) {
		t.log.WarnContext(req.Context(), "workfrontauth: a call got a 401, and no token was added because it has a credential of its own; remove that to use the token",
			"found", strings.Join(slices.Sorted(slices.Values(in.Places)), ", "), "path", req.URL.Path)
	}
}

// warned says which of the warnings that a Transport gives only once it has given.
type warned struct{ ofSession, ofCredential atomic.Bool }

// warnOfSession logs the first call to the tenant that has a session which is not ours.
// It may come from a wrapper that still uses a JWT application by itself.
func (t *Transport) warnOfSession(req *http.Request, sessions []string) {
	isForeign := slices.ContainsFunc(sessions, func(id string) bool { return !t.tokens.sessions.IsCurrent(id) })
	if isForeign && req.Response == nil && t.hosts.tenant().Contains(req.URL) && !t.warned.ofSession.Swap(true) {
		t.log.WarnContext(req.Context(), "workfrontauth: "+sunset.OwnSession, "path", req.URL.Path)
	}
}

// beganWithToken reports whether the first request of a call got our token. It is
// for a request that has the token, or that follows a redirect.
func (t *Transport) beganWithToken(req *http.Request) bool {
	if req.Response == nil {
		return true
	}
	first := firstHop(req)
	return first.Response == nil && t.hosts.contain(first.URL) && !intent.OfSent(first).Credential && !t.isExchange(first.URL)
}

// firstHop returns the earliest known request of the call that req is a part of.
func firstHop(req *http.Request) *http.Request {
	first := req
	for hop := range earlierHops(req) {
		first = hop
	}
	return first
}

// earlierHops yields the known requests that were redirected on the way to req, the latest first.
func earlierHops(req *http.Request) iter.Seq[*http.Request] {
	return func(yield func(*http.Request) bool) {
		for hop := req; hop.Response != nil && hop.Response.Request != nil; {
			if hop = hop.Response.Request; !yield(hop) {
				return
			}
		}
	}
}

// earlierCredential returns the intent of an earlier request of the call that had a
// credential for one of our hosts. It returns the zero Intent if none had.
func (t *Transport) earlierCredential(req *http.Request) intent.Intent {
	for hop := range earlierHops(req) {
		if in := intent.OfSent(hop); in.Credential && t.hosts.contain(hop.URL) {
			return in
		}
	}
	return intent.Intent{}
}

// mayFollow reports whether the redirects that led to req, if any, allow it
// our token. A call that began on one of our hosts as someone else must not end
// as us, and another site must not be able to steer us into a write.
func (t *Transport) mayFollow(req *http.Request, read bool) bool {
	for hop := range earlierHops(req) {
		if !read && !t.hosts.contain(hop.URL) {
			t.log.WarnContext(req.Context(), "workfrontauth: another site redirected to a write; sending it without a token",
				"host", hop.URL.Host)
			return false
		}
	}
	return !t.earlierCredential(req).Credential
}
