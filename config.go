package workfrontauth

import (
	"context"
	"crypto"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"

	"github.com/workfrontauth/workfrontauth/internal/credential/adobejson"
	"github.com/workfrontauth/workfrontauth/internal/credential/pasted"
	"github.com/workfrontauth/workfrontauth/internal/layer/retry"
	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/request/origin"
	"github.com/workfrontauth/workfrontauth/internal/request/replay"
)

// A Config describes a Workfront tenant and a credential for it.
//
// Every Config needs Domain, ClientID, and either ClientSecret or Credentials.
// If OrgID is set, the credential is an Adobe Server-to-Server credential, which
// also needs Scopes. Otherwise it is a JWT (Machine to Machine) application,
// which also needs CustomerID, UserID and Key. The fields of the other kind are
// ignored.
//
// The constructors copy the Config, so later changes to it have no effect. They
// drop any spaces and quotes around its values. They refuse a record in place of
// an ID or the secret. A record is a JSON object that has a field, or a text of
// several lines, such as a secret manager may give.
//
// A Config hides its secret and its key when it is printed or logged. It also
// hides an ID that holds a "{" or a line break. It cannot hide them where a printer
// skips its methods. The diffs of testify do that. So does fmt in an unexported
// field of another struct, and under the verbs %p and %w.
type Config struct {
	// Domain names the tenant. It may be a short name, such as "acme" for
	// acme.my.workfront.com or "acme.sb01" for a sandbox. It may also be a host
	// name, or any URL on the tenant. Plain http is allowed only on loopback.
	// A host that is not Workfront's, such as a company's gateway, works too, but
	// the Logger gets one warning of it. A URL's path is dropped, even a gateway's.
	Domain string

	// ClientID and ClientSecret are on the credential's page. The secret may be
	// written as a list, such as ["secret"], which is how Adobe's aio tool saves it.
	ClientID     string
	ClientSecret string

	// CustomerID is the Customer ID on a JWT application's page, which is not
	// its Client ID. It becomes the JWT's iss claim.
	CustomerID string

	// UserID is the ID of the user who added the public key to the JWT
	// application. It becomes the JWT's sub claim, and calls act as that user.
	UserID string

	// Key signs the JWT. It must be an RSA key of 2048 bits or more, and may
	// live in a key management service.
	Key crypto.Signer

	// OrgID is the Organization ID of a Server-to-Server credential. It ends in
	// "@AdobeOrg".
	OrgID string

	// Scopes are those that the Adobe Developer Console lists for the
	// Server-to-Server credential.
	Scopes []string

	// TokenURL replaces the URL of Adobe's token service, if it is not empty.
	// Plain http is allowed only on loopback.
	TokenURL string

	// ExtraHosts lists the hosts besides the tenant that get a Server-to-Server
	// token, such as "workfront.adobe.io" for the Approvals API. It is ignored
	// without OrgID.
	//
	// An entry is one exact host name, or an https URL whose path is ignored.
	// It covers no subdomain and no other port. Plain http is allowed only on
	// loopback.
	//
	// A [Transport] treats a listed host as it does the tenant, with two
	// differences. The host has a queue of its own after 429s, and a "method"
	// parameter does not override the verb there. Headers that choose the
	// Workfront instance, such as x-gw-subdomain, are left to the caller.
	ExtraHosts []string

	// Credentials, if set, supplies the current secret and key, for example
	// from a secret manager. ClientSecret and Key are then optional. It is
	// called before each exchange, and before the TokenCache is read. It has 10
	// seconds to return. Its cfg argument is the Config that was passed to the
	// constructor.
	//
	// If it returns an empty secret or a nil key, the last good one is used.
	// If it fails, or the server refuses what it returned, the last good values
	// are used and a warning is logged. The last good values are those of the
	// last successful exchange. Before that, they are ClientSecret and Key.
	//
	// A record in place of the secret counts as a failure, and is never sent. If
	// Credentials is set, a record in ClientSecret is ignored, so that Credentials
	// can pick the secret out of it.
	Credentials func(ctx context.Context, cfg Config) (secret string, key crypto.Signer, err error)

	// TokenCache, if set, keeps the token from one run of the program to the
	// next. Without it, nothing is stored.
	TokenCache TokenCache

	// Base sends the calls and the exchanges. If it is nil,
	// [http.DefaultTransport] is looked up for each request.
	//
	// Base sees the secret and the token. It must not retry, because it could
	// repeat a write. It must not follow redirects, because it could take the
	// token to another host. It should pass on the request's context. It should
	// allow three connections to the token service, as attempts there may overlap.
	Base http.RoundTripper

	// Logger, if set, is told of exchanges, retries and warnings. Each line names
	// the tenant, and has credential=jwt or credential=server-to-server. It
	// never gets a secret, a token or a query string. A zero slog.Logger, which some
	// loaders of settings put here, counts as none.
	Logger *slog.Logger

	// Retry tunes the retries of calls and exchanges.
	Retry RetryPolicy

	// MaxConcurrent, if positive, is the most calls that a Transport has in
	// flight, to all hosts together. Use it to leave room on the tenant for
	// other integrations. A Transport slows down after 429s even without it.
	//
	// A call is in flight until its response's headers arrive. An upload that
	// waits for another call on the same Transport can therefore stall. Keep
	// MaxConcurrent above the number of such uploads.
	MaxConcurrent int

	// MaxBodyCopy is the size in bytes of the largest request body that is copied
	// as it is sent, so that it can be sent again after a 401 or a 429. Only a
	// request with no GetBody needs a copy, such as an upload that a REST wrapper
	// streams. Zero means 1 MiB, and any other value below that is invalid.
	//
	// Memory is taken as the body is read. Each upload in progress costs a little
	// more than its size, or than MaxBodyCopy if that is less. A write's copy is
	// freed when its response or error is returned. If the server answered before
	// it had the whole body, the unsent part stays until the response is closed.
	MaxBodyCopy int64
}

// BaseURL returns the tenant's URL, such as "https://acme.my.workfront.com",
// or "" if Domain is invalid.
func (c Config) BaseURL() string {
	tenant, err := origin.Parse(pasted.Trim(c.Domain))
	if err != nil {
		return ""
	}
	return tenant.String()
}

// LogValue implements [slog.LogValuer], hiding the secret and the key.
func (c Config) LogValue() slog.Value {
	hide := func(isSet bool) string {
		if isSet {
			return redact.Mark
		}
		return ""
	}
	id := func(value string) string {
		if strings.ContainsAny(value, "{\r\n") { // It may be a record, with the secret in it.
			return redact.Mark
		}
		return value
	}
	tokenURL := redact.Queries(c.TokenURL)
	if origin.CheckURL(c.TokenURL) != nil { // it may hold a password
		tokenURL = hide(c.TokenURL != "")
	}
	return slog.GroupValue(
		slog.String("Domain", c.BaseURL()), // a pasted URL may hold a session ID
		slog.String("ClientID", id(c.ClientID)),
		slog.String("ClientSecret", hide(c.ClientSecret != "")),
		slog.String("CustomerID", id(c.CustomerID)),
		slog.String("UserID", id(c.UserID)),
		slog.String("Key", hide(c.Key != nil)),
		slog.String("OrgID", id(c.OrgID)),
		slog.Int("Scopes", len(c.Scopes)), // a download may have been pasted there
		slog.String("TokenURL", tokenURL),
		slog.Int("ExtraHosts", len(c.ExtraHosts)), // a bad one may hold a password
	)
}

// String describes c, hiding the secret and the key.
func (c Config) String() string { return "workfrontauth.Config" + c.LogValue().String() }

// Format implements [fmt.Formatter]. Every verb prints what [Config.String] returns.
func (c Config) Format(f fmt.State, _ rune) { fmt.Fprint(f, c.String()) }

// trimmed returns c without what surrounds its values.
func (c Config) trimmed() Config {
	for _, value := range []*string{&c.Domain, &c.ClientID, &c.ClientSecret, &c.CustomerID, &c.UserID, &c.OrgID, &c.TokenURL} {
		*value = pasted.Trim(*value)
	}
	c.Scopes = adobejson.Scopes(c.Scopes...)
	return c
}

// validate returns the tenant's origin, or all that is wrong with c, which is
// trimmed and selects g.
func (c Config) validate(g grant) (origin.Origin, error) {
	var p problems
	p.require("Domain", c.Domain != "")
	p.requireID("ClientID", c.ClientID)
	if c.Credentials == nil {
		p.require("ClientSecret", c.ClientSecret != "")
		p.refuseRecord("ClientSecret", pasted.SecretIsRecord(c.ClientSecret))
	}
	tenant, err := origin.Parse(c.Domain)
	if c.Domain != "" {
		p.check("Domain", err)
	}
	g.validate(c, &p)
	p.check("Retry", retry.Policy(c.Retry).Validate())
	if c.MaxConcurrent < 0 {
		p.check("MaxConcurrent", errors.New("is negative; use 0 for no ceiling"))
	}
	if c.MaxBodyCopy != 0 && c.MaxBodyCopy < replay.DefaultLimit {
		p.check("MaxBodyCopy", errors.New("is under 1 MiB; give a size in bytes, such as 8 << 20, or 0 for the default"))
	}
	return tenant, p.err()
}

// problems collects what is wrong with a Config.
type problems struct{ missing, invalid []string }

func (p *problems) require(field string, present bool) {
	if !present {
		p.missing = append(p.missing, field)
	}
}

func (p *problems) requireID(field, id string) {
	p.require(field, id != "")
	p.refuseRecord(field, pasted.IsRecord(id))
}

func (p *problems) refuseRecord(field string, isRecord bool) {
	if isRecord {
		p.check(field, pasted.ErrRecord)
	}
}

func (p *problems) check(field string, err error) {
	if err != nil {
		p.invalid = append(p.invalid, field+": "+err.Error())
	}
}

func (p *problems) err() error {
	all := p.invalid
	if p.missing != nil {
		all = append([]string{"missing " + strings.Join(p.missing, ", ")}, all...)
	}
	if all == nil {
		return nil
	}
	return errors.New("workfrontauth: invalid Config: " + strings.Join(all, "; "))
}

// logger returns a logger whose lines name the tenant and the kind of credential.
// It is silent if there is no Logger.
func (c Config) logger() *slog.Logger {
	if c.Logger == nil || c.Logger.Handler() == nil {
		return slog.New(slog.DiscardHandler)
	}
	return c.Logger.With("tenant", c.BaseURL(), "credential", c.trimmed().grant().kind())
}
