package workfrontauth

import (
	"context"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/exchange"
	"github.com/workfrontauth/workfrontauth/internal/intent"
	"github.com/workfrontauth/workfrontauth/internal/retry"
)

// A grant is all that differs between the kinds of credential.
type grant interface {
	exchange.Grant

	// setHeaders puts the token where the tenant reads it for this grant. It
	// gets the one value of an Authorization header, and may reuse the slice.
	setHeaders(h http.Header, authorization []string)
}

// grant returns the grant that c selects.
func (c Config) grant() grant {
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

const (
	exchangePath = "/integrations/oauth2/api/v1/jwt/exchange"

	// maxSkew is how far our clock may be from the tenant's before a refusal
	// is blamed on it.
	maxSkew = 30 * time.Second
)

// A jwtGrant trades a signed JWT for a session on the tenant itself.
type jwtGrant struct {
	url, clientID, customerID, userID string

	offset time.Duration // the tenant's clock minus ours
}

func (g *jwtGrant) NeedsKey() bool { return true }

// Token asks once more if the Date of a refusal shows the clock to be wrong.
func (g *jwtGrant) Token(ctx context.Context, e *exchange.Endpoint, creds exchange.Credentials) (*oauth2.Token, error) {
	token, err := e.Post(ctx, g.request(creds, g.offset))
	date, noDate := http.ParseTime(exchange.Header(err).Get("Date"))
	if !exchange.IsRefusal(err) || noDate != nil || (time.Until(date)-g.offset).Abs() <= maxSkew {
		return token, err
	}
	g.offset = time.Until(date)
	e.Log.WarnContext(ctx, "workfrontauth: this machine's clock is off; signing by the tenant's", "offset", g.offset)
	return e.Post(ctx, g.request(creds, g.offset))
}

func (g *jwtGrant) request(creds exchange.Credentials, offset time.Duration) exchange.Request {
	return exchange.Request{
		URL:         g.url,
		MaxLifetime: time.Hour,
		Form: func() (url.Values, []string, error) {
			jwt, err := sign(creds.Key, g.customerID, g.userID, time.Now().Add(offset))
			form := url.Values{"client_id": {g.clientID}, "client_secret": {creds.Secret}, "jwt_token": {jwt}}
			signature := jwt[strings.LastIndexByte(jwt, '.')+1:]
			return form, []string{creds.Secret, signature}, err
		},
		Explain: g.explain,
	}
}

func (g *jwtGrant) explain(reply *oauth2.RetrieveError) error {
	return newExchangeError(reply, advise(reply.Response.StatusCode, "the domain against Setup > System > Customer Info",
		"the client ID and secret, the customer ID (not the client ID), and that the user ID is of the user who added this key's certificate",
		"Workfront"))
}

func (g *jwtGrant) setHeaders(h http.Header, authorization []string) {
	_, authorization[0], _ = strings.Cut(authorization[0], " ")
	h["Sessionid"] = authorization // sessionID, as Header.Get finds it
}
