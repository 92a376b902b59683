package workfrontauth

import (
	"context"
	"crypto"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"

	"github.com/workfrontauth/workfrontauth/internal/keyfile"
	"github.com/workfrontauth/workfrontauth/internal/origin"
	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/retry"
	"github.com/workfrontauth/workfrontauth/internal/text"
)

// A Config describes a Machine to Machine application on a Workfront tenant.
// The first six fields are required. Constructors copy it, so later changes
// have no effect.
//
// A Config hides its secret and key when it is printed or logged. It cannot
// where fmt skips methods: in an unexported field, or under a misplaced %p or %w.
type Config struct {
	// Domain is the tenant's name ("acme" for acme.my.workfront.com), a host
	// name, or any URL on the tenant. Plain http is for loopback only.
	Domain       string
	ClientID     string
	ClientSecret string
	CustomerID   string        // the JWT's iss; not the Client ID
	UserID       string        // the JWT's sub: the user who added the public key
	Key          crypto.Signer // RSA of 2048 bits or more; may live in a KMS

	// Credentials, if set, is called before each exchange to supply the
	// current secret and key, and ClientSecret and Key become optional. It
	// has 10 seconds. Its cfg is the one that the constructor got, in which
	// a hook made earlier can see what the program has set since.
	//
	// The last good values stand in for an empty secret or a nil key. With a
	// warning in the log, they also stand in when Credentials fails or the
	// tenant refuses what it returned. They are those of the last successful
	// exchange, and before that ClientSecret and Key.
	Credentials func(ctx context.Context, cfg Config) (secret string, key crypto.Signer, err error)

	// Base carries calls and exchanges. If it is nil, [http.DefaultTransport]
	// is looked up at each request.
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
	return slog.GroupValue(
		slog.String("Domain", c.BaseURL()), // a pasted URL may hold a session ID
		slog.String("ClientID", c.ClientID),
		slog.String("ClientSecret", hide(c.ClientSecret != "")),
		slog.String("CustomerID", c.CustomerID),
		slog.String("UserID", c.UserID),
		slog.String("Key", hide(c.Key != nil)),
	)
}

// Format implements [fmt.Formatter], hiding the secret and the key.
func (c Config) Format(f fmt.State, _ rune) {
	fmt.Fprintf(f, "workfrontauth.Config%v", c.LogValue())
}

// trimmed returns c without what surrounds its values.
func (c Config) trimmed() Config {
	for _, value := range []*string{&c.Domain, &c.ClientID, &c.ClientSecret, &c.CustomerID, &c.UserID} {
		*value = text.Trim(*value)
	}
	return c
}

// validate returns the tenant's origin, or all that is wrong with c, which is trimmed.
func (c Config) validate() (origin.Origin, error) {
	var missing, problems []string
	require := func(field string, present bool) {
		if !present {
			missing = append(missing, field)
		}
	}
	check := func(field string, err error) {
		if err != nil {
			problems = append(problems, field+": "+err.Error())
		}
	}

	require("Domain", c.Domain != "")
	require("ClientID", c.ClientID != "")
	require("ClientSecret", c.ClientSecret != "" || c.Credentials != nil)
	require("CustomerID", c.CustomerID != "")
	require("UserID", c.UserID != "")
	require("Key (it is nil)", c.Key != nil || c.Credentials != nil)
	if missing != nil {
		problems = append(problems, "missing "+strings.Join(missing, ", "))
	}

	tenant, err := origin.Parse(c.Domain)
	if c.Domain != "" {
		check("Domain", err)
	}
	if c.Key != nil {
		check("Key", keyfile.CheckSigner(c.Key))
	}
	check("Retry", retry.Policy(c.Retry).Validate())
	if c.MaxConcurrent < 0 {
		check("MaxConcurrent", errors.New("is negative; use 0 for no ceiling"))
	}
	if problems != nil {
		return origin.Origin{}, errors.New("workfrontauth: invalid Config: " + strings.Join(problems, "; "))
	}
	return tenant, nil
}

// logger returns the Logger, or a silent one.
func (c Config) logger() *slog.Logger {
	if c.Logger == nil {
		return slog.New(slog.DiscardHandler)
	}
	return c.Logger
}
