package workfrontauth

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/credential/pasted"
	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/request/origin"
	"github.com/workfrontauth/workfrontauth/internal/token/exchange"
	"github.com/workfrontauth/workfrontauth/internal/token/reply"
)

const adobeTokenURL = "https://ims-na1.adobelogin.com/ims/token/v3"

// A serverGrant gets an Adobe token for a Server-to-Server credential, by the
// client-credentials grant.
type serverGrant struct {
	url, clientID, orgID string
	scopes               []string
	hosts                []origin.Origin // set by validate
}

func (g *serverGrant) NeedsKey() bool   { return false }
func (g *serverGrant) kind() string     { return "server-to-server" }
func (g *serverGrant) tokenURL() string { return g.url }

func (g *serverGrant) extraHosts() []origin.Origin { return g.hosts }

func (g *serverGrant) identity() []string {
	scopes := slices.Compact(slices.Sorted(slices.Values(g.scopes)))
	return []string{"server-to-server", g.url, g.clientID, g.orgID, strings.Join(scopes, ",")}
}

func (g *serverGrant) validate(c Config, p *problems) {
	p.requireID("OrgID", c.OrgID)
	p.require("Scopes (as the Developer Console lists them for this credential)", len(c.Scopes) > 0)
	if slices.ContainsFunc(c.Scopes, func(scope string) bool { return strings.Contains(scope, "{") }) {
		p.check("Scopes", errors.New("holds a JSON object; give the list of scopes alone"))
	}
	p.check("TokenURL", origin.CheckURL(g.url))
	for i, entry := range c.ExtraHosts {
		host, err := origin.ParseHost(pasted.Trim(entry))
		p.check(fmt.Sprintf("ExtraHosts[%d]", i), err)
		g.hosts = append(g.hosts, host)
	}
}

func (g *serverGrant) Token(ctx context.Context, e *exchange.Endpoint, creds exchange.Credentials) (*reply.Token, error) {
	scope := strings.Join(g.scopes, ",") // Adobe's separator; OAuth's is a space
	form := url.Values{"grant_type": {"client_credentials"}, "client_id": {g.clientID}, "client_secret": {creds.Secret}, "scope": {scope}}
	token, err := e.Post(ctx, exchange.Request{
		URL:              g.url,
		MaxLifetime:      24 * time.Hour,
		Form:             func() (url.Values, []string, error) { return form, []string{creds.Secret}, nil },
		IsServiceRefusal: g.isServiceRefusal,
		Explain: func(answer *oauth2.RetrieveError, refused bool) error {
			return newExchangeError(answer, refused, g.advice(answer, creds.Secret))
		},
	})
	if err != nil {
		return nil, err
	}
	token.Type = "Bearer" // The reply may spell the type differently.
	return token, nil
}

func (g *serverGrant) isServiceRefusal(status int, body []byte) bool {
	return (status == http.StatusBadRequest || status == http.StatusUnauthorized) &&
		slices.Contains([]string{"invalid_client", "unauthorized_client", "invalid_scope"}, reply.Code(body))
}

// scopeName matches what is safe to quote as a scope, and no secret pasted in its place.
var scopeName = regexp.MustCompile(`^([a-z][A-Za-z_.]{0,60}|AdobeID)$`)

func (g *serverGrant) advice(answer *oauth2.RetrieveError, secret string) string {
	const page = " against the Server-to-Server credential's page in the Adobe Developer Console"
	values := "the client ID and secret" + page
	if answer.ErrorCode == "invalid_scope" {
		scopes := slices.Clone(g.scopes)
		for i, scope := range scopes {
			if !scopeName.MatchString(scope) || strings.Contains(scope, secret) {
				scopes[i] = redact.Mark
			}
		}
		values = fmt.Sprintf("the scopes %.200q", strings.Join(scopes, ",")) + page
	} else if g.url != adobeTokenURL {
		values = "the token URL, and " + values
	}
	return advise(answer, true, g.url, "the token URL", values)
}

func (g *serverGrant) setHeaders(h http.Header, authorization []string) {
	// A wrapper may have set these, in any letter case. The token is good only with ours.
	maps.DeleteFunc(h, func(name string, _ []string) bool {
		return strings.EqualFold(name, "x-api-key") || strings.EqualFold(name, "x-gw-ims-org-id")
	})
	h["Authorization"], h["X-Api-Key"], h["X-Gw-Ims-Org-Id"] = authorization, []string{g.clientID}, []string{g.orgID}
}
