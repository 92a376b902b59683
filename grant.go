package workfrontauth

import (
	"cmp"
	"maps"
	"net/http"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/request/intent"
	"github.com/workfrontauth/workfrontauth/internal/request/origin"
	"github.com/workfrontauth/workfrontauth/internal/token/exchange"
)

// A grant is all that differs between the kinds of credential.
type grant interface {
	exchange.Grant

	// kind names the kind of credential in the log.
	kind() string

	// tokenURL returns where tokens come from.
	tokenURL() string

	// identity returns all that tells this credential's tokens from another's.
	// It is part of the format of a cache entry.
	identity() []string

	// extraHosts returns the hosts besides the tenant that get the token.
	extraHosts() []origin.Origin

	// validate notes what is wrong with the fields of c that this grant uses.
	validate(c Config, p *problems)

	// setHeaders puts the token where the tenant reads it for this grant. It
	// gets the one value of an Authorization header, and may reuse the slice.
	setHeaders(h http.Header, authorization []string)
}

// grant returns the grant that c selects.
func (c Config) grant() grant {
	if c.OrgID != "" {
		return &serverGrant{url: cmp.Or(c.TokenURL, adobeTokenURL), clientID: c.ClientID, orgID: c.OrgID, scopes: c.Scopes}
	}
	return &jwtGrant{url: c.BaseURL() + exchangePath, clientID: c.ClientID, customerID: c.CustomerID, userID: c.UserID}
}

// headers is the layer that takes the token from where oauth2.Transport put it,
// and hands it to the grant. The request is that Transport's clone, free to change.
type headers struct {
	grant grant
	next  http.RoundTripper
}

func (h *headers) RoundTrip(req *http.Request) (*http.Response, error) {
	authorization := req.Header["Authorization"]
	// This also deletes the caller's blank credential headers.
	maps.DeleteFunc(req.Header, func(name string, _ []string) bool { return intent.IsCredentialHeader(name) })
	h.grant.setHeaders(req.Header, authorization)

	// A reverse proxy leaves these as it got them. A CDN routes by Host, so
	// another one could take the token to another site.
	req.RequestURI, req.Host = "", req.URL.Host
	return h.next.RoundTrip(req)
}

// advise says what to do about an answer from url that had no token. The
// setting is where url comes from, and values are those that were sent.
func advise(answer *oauth2.RetrieveError, speaksOAuth bool, url, setting, values string) string {
	url, advice := redact.Queries(url), "check "+values
	switch {
	case !exchange.IsFinalAnswer(answer):
		advice = url + " is busy or down, or a proxy on the way is; try again later, and if it lasts, check " + setting
	case !exchange.PointsAtCredential(answer, speaksOAuth):
		advice = "a proxy or filter seems to have answered in place of " + url + ", or that is no token service; check " + setting + ", and have any proxy allow that host"
	}
	if answer.Response.StatusCode/100 == 2 {
		return "there is no access_token; " + advice
	}
	return advice
}
