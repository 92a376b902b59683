package workfronttest

import (
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/request/origin"
)

type extraHost struct {
	origin.Origin
	handler http.Handler
}

// ServeHost makes t also play one of Adobe's other hosts, such as
// "workfront.adobe.io", and pass its authenticated calls to handler. List the
// same host in the Config's ExtraHosts. ServeHost panics if it is not valid there.
//
// The host takes only a Server-to-Server token. As the Approvals API does, it
// answers 403 to a call with no token or no x-api-key, and 401 to a bad token.
// Its calls meet the faults of [Tenant.FailCalls], but no cap and no rate.
//
// The host is served in memory, even by a tenant from [NewServer]. Call
// ServeHost before you take a Config from t.
func (t *Tenant) ServeHost(host string, handler http.Handler) {
	o, err := origin.ParseHost(host)
	if err != nil {
		panic("workfronttest: ServeHost: " + err.Error())
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.hosts = append([]extraHost{{o, handler}}, t.hosts...)
}

// hostHandler returns the handler of the extra host at this authority, or nil.
func (t *Tenant) hostHandler(authority string) http.Handler {
	t.mu.Lock()
	defer t.mu.Unlock()
	i := slices.IndexFunc(t.hosts, func(h extraHost) bool {
		return h.Contains(&url.URL{Scheme: "https", Host: authority}) || h.Contains(&url.URL{Scheme: "http", Host: authority})
	})
	if i < 0 {
		return nil
	}
	return t.hosts[i].handler
}

func (t *Tenant) serveHost(handler http.Handler, w http.ResponseWriter, r *http.Request) {
	t.mu.Lock()
	live := time.Now().Before(t.adobeTokens[t.adobe().tokenOf(r)])
	t.mu.Unlock()
	switch {
	case r.Header.Get("Authorization") == "" || r.Header.Get("x-api-key") == "":
		writeError(w, http.StatusForbidden, "", "The token or the API key is missing.")
	case !live:
		writeError(w, http.StatusUnauthorized, "", "The token is not valid.")
	default:
		t.withFault(&t.callFaults, handler.ServeHTTP, w, r)
	}
}

// serverBase returns the way to the server, and to the extra hosts if t has any.
func (t *Tenant) serverBase() http.RoundTripper {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.hosts == nil {
		return t.server.Client().Transport
	}
	return hostRouter{t}
}

type hostRouter struct{ *Tenant }

func (r hostRouter) RoundTrip(req *http.Request) (*http.Response, error) {
	if r.hostHandler(req.URL.Host) != nil {
		return r.Tenant.RoundTrip(req)
	}
	return r.server.Client().Transport.RoundTrip(req)
}
