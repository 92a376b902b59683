package workfrontauth

import (
	"context"
	"crypto"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"

	"github.com/workfrontauth/workfrontauth/internal/console"
	"github.com/workfrontauth/workfrontauth/internal/origin"
	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/retry"
	"github.com/workfrontauth/workfrontauth/internal/text"
)

// A Config describes a Workfront tenant and a credential for it. That is an
// Adobe Server-to-Server credential if OrgID is set, and otherwise a JWT
// (Machine to Machine) application, which Adobe switches off on 1 February 2027.
//
// Constructors copy a Config, so later changes have no effect, and drop the
// spaces and quotes around its values. It hides its secret and key when it is
// printed or logged, except where fmt skips methods: in an unexported field,
// or under a misplaced %p or %w.
type Config struct {
	// Domain is the tenant's name ("acme" for acme.my.workfront.com, or
	// "acme.sb01"), a host name, or any URL on the tenant. Plain http is for
	// loopback only. Both kinds of credential need these three.
	Domain       string
	ClientID     string
	ClientSecret string

	// A JWT application needs these. They are ignored if OrgID is set.
	CustomerID string        // the JWT's iss; not the Client ID
	UserID     string        // the JWT's sub: the user who added the public key
	Key        crypto.Signer // RSA of 2048 bits or more; may live in a KMS

	// These are for a Server-to-Server credential, and ignored without OrgID.
	OrgID    string   // the Organization ID, "…@AdobeOrg"
	Scopes   []string // required, as the Developer Console lists them
	TokenURL string   // "" is Adobe's; https, or http on loopback

	// Credentials, if set, is called before each exchange to supply the
	// current secret and any key, and ClientSecret and Key become optional. It
	// has 10 seconds. Its cfg is the one that the constructor got, in which
	// a hook made earlier can see what the program has set since.
	//
	// The last good values stand in for an empty secret or a nil key. With a
	// warning in the log, they also stand in when Credentials fails or the
	// tenant refuses what it returned. They are those of the last successful
	// exchange, and before that ClientSecret and Key.
	Credentials func(ctx context.Context, cfg Config) (secret string, key crypto.Signer, err error)

	// TokenCache keeps a token from one run to the next.
	TokenCache TokenCache

	// ExtraHosts get the token too.
	ExtraHosts []string

	// Base carries calls and exchanges. If it is nil, [http.DefaultTransport]
	// is looked up at each request. It sees the secret and the token, and must
	// not retry.
	Base http.RoundTripper

	// Logger gets exchanges, renewals, retries and warnings, but never a
	// secret or a query string. Nil is silence.
	Logger *slog.Logger

	// Retry tunes the retries of calls and exchanges.
	Retry RetryPolicy

	// MaxConcurrent, if positive, is the most calls that a Transport has in
	// flight, which leaves room under the tenant's cap for other integrations.
	// With or without it, a Transport slows down when the tenant answers 429.
	MaxConcurrent int
}

// BaseURL returns the tenant's URL, such as "https://acme.my.workfront.com",
// or "" if Domain is invalid.
func (c Config) BaseURL() string {
	tenant, err := origin.Parse(text.Trim(c.Domain))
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
	tokenURL := redact.Queries(c.TokenURL)
	if origin.CheckURL(c.TokenURL) != nil { // it may hold a password
		tokenURL = hide(c.TokenURL != "")
	}
	return slog.GroupValue(
		slog.String("Domain", c.BaseURL()), // a pasted URL may hold a session ID
		slog.String("ClientID", c.ClientID),
		slog.String("ClientSecret", hide(c.ClientSecret != "")),
		slog.String("CustomerID", c.CustomerID),
		slog.String("UserID", c.UserID),
		slog.String("Key", hide(c.Key != nil)),
		slog.String("OrgID", c.OrgID),
		slog.Int("Scopes", len(c.Scopes)), // a download may have been pasted there
		slog.String("TokenURL", tokenURL),
		slog.Int("ExtraHosts", len(c.ExtraHosts)), // a bad one may hold a password
	)
}

// Format implements [fmt.Formatter], hiding the secret and the key.
func (c Config) Format(f fmt.State, _ rune) {
	fmt.Fprintf(f, "workfrontauth.Config%v", c.LogValue())
}

// trimmed returns c without what surrounds its values.
func (c Config) trimmed() Config {
	for _, value := range []*string{&c.Domain, &c.ClientID, &c.ClientSecret, &c.CustomerID, &c.UserID, &c.OrgID, &c.TokenURL} {
		*value = text.Trim(*value)
	}
	c.Scopes = console.Scopes(c.Scopes...)
	return c
}

// validate returns the tenant's origin, or all that is wrong with c, which is
// trimmed and selects g.
func (c Config) validate(g grant) (origin.Origin, error) {
	var p problems
	p.require("Domain", c.Domain != "")
	p.require("ClientID", c.ClientID != "")
	p.require("ClientSecret", c.ClientSecret != "" || c.Credentials != nil)
	tenant, err := origin.Parse(c.Domain)
	if c.Domain != "" {
		p.check("Domain", err)
	}
	g.validate(c, &p)
	p.check("Retry", retry.Policy(c.Retry).Validate())
	if c.MaxConcurrent < 0 {
		p.check("MaxConcurrent", errors.New("is negative; use 0 for no ceiling"))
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

// logger returns the Logger, or a silent one.
func (c Config) logger() *slog.Logger {
	if c.Logger == nil {
		return slog.New(slog.DiscardHandler)
	}
	return c.Logger
}
