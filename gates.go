package workfrontauth

import (
	"net/url"

	"github.com/workfrontauth/workfrontauth/internal/layer/limiter"
	"github.com/workfrontauth/workfrontauth/internal/request/intent"
)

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
