package workfrontauth

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/workfrontauth/workfrontauth/internal/credential/sunset"
	"github.com/workfrontauth/workfrontauth/internal/layer/delivery"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	"github.com/workfrontauth/workfrontauth/internal/request/intent"
	"github.com/workfrontauth/workfrontauth/internal/request/origin"
)

// These methods pass on the requests that get no token.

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

// passOwn passes on a request for one of our hosts that gets no token.
func (t *Transport) passOwn(req *http.Request, in intent.Intent) (*http.Response, error) {
	t.warnOfOurToken(req, in.Sessions)
	t.warnOfSession(req, in.Sessions)
	resp, err := t.pass(req)
	if err == nil && resp.StatusCode == http.StatusUnauthorized {
		t.warnOfCredential(req, in)
	}
	return resp, err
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
	if resp.Request == nil && resp.StatusCode/100 == 3 { // Mocks leave it nil, and the next hop finds the start of its call by it.
		resp.Request = req
	}
	return resp, nil
}

// warned says which of the warnings that a Transport gives only once it has given.
type warned struct{ ofOurToken, ofSession, ofCredential atomic.Bool }

// warnOfOurToken logs the first call that brings our current token as its own credential.
// That happens when a generated client demands a key, and the user gives it the token.
func (t *Transport) warnOfOurToken(req *http.Request, sessions []string) {
	isOurs := t.tokens.sessions.IsCurrent
	bearer := strings.TrimPrefix(req.Header.Get("Authorization"), "Bearer ")
	if (slices.ContainsFunc(sessions, isOurs) || isOurs(bearer)) && req.Response == nil && !t.warned.ofOurToken.Swap(true) {
		t.log.WarnContext(req.Context(), "workfrontauth: a request already has this client's token, so it is passed on with no retries and no renewal; "+
			"leave the sessionID or apiKey empty if a generated client demands one, and set no Authorization header", "path", req.URL.Path)
	}
}

// warnOfSession logs the first call to the tenant that has a session which is not ours.
// It may come from a wrapper that still uses a JWT application by itself.
func (t *Transport) warnOfSession(req *http.Request, sessions []string) {
	isForeign := slices.ContainsFunc(sessions, func(id string) bool { return !t.tokens.sessions.IsCurrent(id) })
	if isForeign && req.Response == nil && t.hosts.tenant().Contains(req.URL) && !t.warned.ofSession.Swap(true) {
		t.log.WarnContext(req.Context(), "workfrontauth: "+sunset.OwnSession, "path", req.URL.Path)
	}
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
