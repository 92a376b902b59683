package workfrontauth

import (
	"net/http"
	"net/url"
	"slices"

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

// isExchange reports whether u is where tokens come from. A request for a token must get
// none. It may be the program's own. It may also be ours, if Base leads back to t, as it
// does when Base wraps http.DefaultTransport and t is installed there. That request would
// then wait for the very token that it is to fetch.
func (t *Transport) isExchange(u *url.URL) bool {
	return u.Path == exchangePath || u.Path == t.tokens.tokenURL.Path && u.Host == t.tokens.tokenURL.Host
}
