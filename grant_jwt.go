package workfrontauth

import (
	"context"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/credential/keyfile"
	"github.com/workfrontauth/workfrontauth/internal/credential/sunset"
	"github.com/workfrontauth/workfrontauth/internal/request/origin"
	"github.com/workfrontauth/workfrontauth/internal/token/exchange"
	"github.com/workfrontauth/workfrontauth/internal/token/reply"
)

const (
	exchangePath = "/integrations/oauth2/api/v1/jwt/exchange"

	// maxSkew is how far our clock may be from the tenant's before a refusal
	// is blamed on it.
	maxSkew = 30 * time.Second
)

// A jwtGrant trades a signed JWT for a session on the tenant itself.
type jwtGrant struct {
	url, clientID, customerID, userID string

	offset   time.Duration // the tenant's clock minus ours
	warnedAt time.Time     // when the log was last told of the cut-off
}

func (g *jwtGrant) NeedsKey() bool   { return true }
func (g *jwtGrant) kind() string     { return "jwt" }
func (g *jwtGrant) tokenURL() string { return g.url }

func (g *jwtGrant) extraHosts() []origin.Origin { return nil } // a session is good on its tenant alone

func (g *jwtGrant) identity() []string {
	return []string{"jwt", g.url, g.clientID, g.customerID, g.userID}
}

func (g *jwtGrant) validate(c Config, p *problems) {
	if c.CustomerID == "" && c.UserID == "" && c.Key == nil {
		p.require("OrgID and Scopes (or, for a JWT application, CustomerID, UserID and Key)", false)
		return
	}
	p.requireID("CustomerID", c.CustomerID)
	p.requireID("UserID", c.UserID)
	p.require("Key (it is nil)", c.Key != nil || c.Credentials != nil)
	if c.Key != nil {
		p.check("Key", keyfile.CheckSigner(c.Key))
	}
}

// Token asks once more if the Date of a refusal shows the clock to be wrong.
func (g *jwtGrant) Token(ctx context.Context, e *exchange.Endpoint, creds exchange.Credentials) (*reply.Token, error) {
	if time.Since(g.warnedAt) >= 24*time.Hour {
		g.warnedAt = time.Now().Round(0) // The wall clock runs on during a suspend.
		e.Log.WarnContext(ctx, "workfrontauth: "+sunset.Notice)
	}
	token, err := e.Post(ctx, g.request(creds, g.offset))
	date, noDate := http.ParseTime(exchange.Header(err).Get("Date"))
	if !exchange.IsFinalAnswer(err) || noDate != nil || (time.Until(date)-g.offset).Abs() <= maxSkew {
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
		IsServiceRefusal: g.isServiceRefusal,
		Explain:          g.explain,
	}
}

func (g *jwtGrant) isServiceRefusal(status int, body []byte) bool {
	return (status == http.StatusBadRequest || status == http.StatusUnauthorized || status == http.StatusForbidden) && reply.HasError(body)
}

func (g *jwtGrant) explain(answer *oauth2.RetrieveError, refused bool) error {
	advice := advise(answer, false, g.url, "the domain against Setup > System > Customer Info",
		"the client ID and secret, the customer ID (not the client ID), and that the user ID is of the user who added this key's certificate; "+
			"if they are right, check the domain and any proxy")
	date, _ := http.ParseTime(answer.Response.Header.Get("Date")) // zero if there is none
	if sunset.Reached(time.Now()) || sunset.Reached(date) {
		advice = "likely cause: Adobe retired JWT applications on " + sunset.Date + "; " + sunset.WayForward + "; if not, " + advice
	}
	return newExchangeError(answer, refused, advice)
}

func (g *jwtGrant) setHeaders(h http.Header, authorization []string) {
	_, authorization[0], _ = strings.Cut(authorization[0], " ")
	h["Sessionid"] = authorization // sessionID, as Header.Get finds it
}
