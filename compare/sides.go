package main

import (
	"context"
	"crypto/rsa"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/bradleyfalzon/ghinstallation/v2"
	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"github.com/hashicorp/go-retryablehttp"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

const (
	exchangePath   = "/integrations/oauth2/api/v1/jwt/exchange"
	adobeTokenPath = "/ims/token/v3"
)

// A side is one way to make an authenticating client.
type side struct {
	name   string
	client func(workfrontauth.Config) *http.Client
}

// config returns the credential that s uses.
func (s side) config(tenant *workfronttest.Tenant) workfrontauth.Config {
	if strings.HasSuffix(s.name, "Server-to-Server") {
		return tenant.ServerToServerConfig()
	}
	return tenant.Config()
}

var (
	oursServerToServer = side{"workfrontauth, Server-to-Server", ours.client}

	ours = side{"workfrontauth, JWT", func(cfg workfrontauth.Config) *http.Client {
		return must(workfrontauth.NewClient(cfg))
	}}

	// defaultStack is the same libraries joined in the obvious way, with the
	// header corrected and the log silenced.
	defaultStack = side{"default stack, JWT", func(cfg workfrontauth.Config) *http.Client {
		return withRetries(&oauth2.Transport{
			Source: oauth2.ReuseTokenSource(nil, simpleSource{cfg}),
			Base: roundTripFunc(func(req *http.Request) (*http.Response, error) {
				_, token, _ := strings.Cut(req.Header.Get("Authorization"), " ")
				req.Header.Del("Authorization")
				req.Header.Set("Sessionid", token)
				return cfg.Base.RoundTrip(req)
			}),
		})
	}}

	defaultServerToServer = side{"default stack, Server-to-Server", func(cfg workfrontauth.Config) *http.Client {
		grant := clientcredentials.Config{ClientID: cfg.ClientID, ClientSecret: cfg.ClientSecret, TokenURL: cfg.TokenURL,
			Scopes: []string{strings.Join(cfg.Scopes, ",")}, AuthStyle: oauth2.AuthStyleInParams}
		return withRetries(&oauth2.Transport{
			Source: grant.TokenSource(context.WithValue(context.Background(), oauth2.HTTPClient, &http.Client{Transport: cfg.Base})),
			Base: roundTripFunc(func(req *http.Request) (*http.Response, error) {
				req.Header.Set("X-Api-Key", cfg.ClientID)
				req.Header.Set("X-Gw-Ims-Org-Id", cfg.OrgID)
				return cfg.Base.RoundTrip(req)
			}),
		})
	}}

	plainOAuth2 = side{"oauth2.Transport", func(cfg workfrontauth.Config) *http.Client {
		return &http.Client{Transport: &oauth2.Transport{Source: oauth2.ReuseTokenSource(nil, simpleSource{cfg}), Base: cfg.Base}}
	}}

	gitHubApp = side{"ghinstallation", func(cfg workfrontauth.Config) *http.Client {
		app := ghinstallation.NewAppsTransportFromPrivateKey(cfg.Base, 1, cfg.Key.(*rsa.PrivateKey))
		app.BaseURL = cfg.BaseURL()
		return &http.Client{Transport: ghinstallation.NewFromAppsTransport(app, 1)}
	}}
)

func withRetries(rt http.RoundTripper) *http.Client {
	client := retryablehttp.NewClient()
	client.Logger, client.HTTPClient.Transport = nil, rt
	return client.StandardClient()
}

// simpleSource performs the exchange with no safeguards.
type simpleSource struct{ cfg workfrontauth.Config }

func (s simpleSource) Token() (*oauth2.Token, error) {
	signer := must(jose.NewSigner(jose.SigningKey{Algorithm: jose.RS256, Key: s.cfg.Key}, nil))
	claims := jwt.Claims{Issuer: s.cfg.CustomerID, Subject: s.cfg.UserID, Expiry: jwt.NewNumericDate(time.Now().Add(3 * time.Minute))}
	resp, err := (&http.Client{Transport: s.cfg.Base}).PostForm(s.cfg.BaseURL()+exchangePath, url.Values{
		"client_id":     {s.cfg.ClientID},
		"client_secret": {s.cfg.ClientSecret},
		"jwt_token":     {must(jwt.Signed(signer).Claims(claims).Serialize())},
	})
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("exchange: %s", resp.Status)
	}
	var token oauth2.Token
	err = json.NewDecoder(resp.Body).Decode(&token)
	token.Expiry = time.Now().Add(time.Duration(token.ExpiresIn) * time.Second)
	return &token, err
}

type roundTripFunc func(*http.Request) (*http.Response, error)

func (f roundTripFunc) RoundTrip(req *http.Request) (*http.Response, error) { return f(req) }
