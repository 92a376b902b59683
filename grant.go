package workfrontauth

import (
	"cmp"
	"maps"
	"net/http"

	"github.com/workfrontauth/workfrontauth/internal/exchange"
	"github.com/workfrontauth/workfrontauth/internal/intent"
	"github.com/workfrontauth/workfrontauth/internal/origin"
	"github.com/workfrontauth/workfrontauth/internal/retry"
)

// A grant is all that differs between the kinds of credential.
type grant interface {
	exchange.Grant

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
	delete(req.Header, "Authorization")
	// The caller's blank credential headers go too.
	maps.DeleteFunc(req.Header, func(name string, _ []string) bool { return intent.IsCredentialHeader(name) })
	h.grant.setHeaders(req.Header, authorization)

	// A reverse proxy leaves these as it got them. A CDN routes by Host, so
	// another one could take the token to another site.
	req.RequestURI, req.Host = "", req.URL.Host
	return h.next.RoundTrip(req)
}

// advise says what to do about a status from a token's endpoint: to check its
// address, to check the values that were sent, or to wait for its owner.
func advise(status int, address, values, owner string) string {
	switch {
	case retry.Exchange.Retries(status):
		return owner + " is busy or down; try again later"
	case status < http.StatusMultipleChoices:
		return "the reply has no access_token; check " + address + ", and any proxy on the way"
	case status < http.StatusBadRequest, status == http.StatusNotFound, status == http.StatusMethodNotAllowed:
		return "check " + address
	}
	return "check " + values
}
