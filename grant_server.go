package workfrontauth

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/exchange"
	"github.com/workfrontauth/workfrontauth/internal/origin"
	"github.com/workfrontauth/workfrontauth/internal/redact"
)

const adobeTokenURL = "https://ims-na1.adobelogin.com/ims/token/v3"

// A serverGrant gets an Adobe token for a Server-to-Server credential, by the
// client-credentials grant.
type serverGrant struct {
	url, clientID, orgID string
	scopes               []string
}

func (g *serverGrant) NeedsKey() bool   { return false }
func (g *serverGrant) tokenURL() string { return g.url }

func (g *serverGrant) validate(c Config, p *problems) {
	p.require("Scopes (as the Developer Console lists them for this credential)", len(c.Scopes) > 0)
	p.check("TokenURL", origin.CheckURL(g.url))
}

func (g *serverGrant) Token(ctx context.Context, e *exchange.Endpoint, creds exchange.Credentials) (*oauth2.Token, error) {
	scope := strings.Join(g.scopes, ",") // Adobe's separator; OAuth's is a space
	form := url.Values{"grant_type": {"client_credentials"}, "client_id": {g.clientID}, "client_secret": {creds.Secret}, "scope": {scope}}
	token, err := e.Post(ctx, exchange.Request{
		URL:         g.url,
		MaxLifetime: 24 * time.Hour,
		Form:        func() (url.Values, []string, error) { return form, []string{creds.Secret}, nil },
		Explain: func(reply *oauth2.RetrieveError) error {
			values := "the client ID and secret"
			if reply.ErrorCode == "invalid_scope" {
				values = fmt.Sprintf("the scopes %.200q", redact.String(scope, creds.Secret))
			}
			return newExchangeError(reply, advise(reply.Response.StatusCode, "the token URL",
				values+" against the Server-to-Server credential's page in the Adobe Developer Console", "Adobe's token service"))
		},
	})
	if err != nil {
		return nil, err
	}
	token.TokenType = "Bearer" // whatever the reply calls it
	return token, nil
}

func (g *serverGrant) setHeaders(h http.Header, authorization []string) {
	// A wrapper may have set these, in any letter case. The token is good only with ours.
	maps.DeleteFunc(h, func(name string, _ []string) bool {
		return strings.EqualFold(name, "x-api-key") || strings.EqualFold(name, "x-gw-ims-org-id")
	})
	h["Authorization"], h["X-Api-Key"], h["X-Gw-Ims-Org-Id"] = authorization, []string{g.clientID}, []string{g.orgID}
}
