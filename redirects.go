package workfrontauth

import (
	"iter"
	"net/http"

	"github.com/workfrontauth/workfrontauth/internal/request/intent"
)

// These look back along a call's redirects, to decide what its next request may have.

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
