package main

import (
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/credential/adobejson"
	"github.com/workfrontauth/workfrontauth/internal/credential/env"
	"github.com/workfrontauth/workfrontauth/internal/credential/pasted"
	"github.com/workfrontauth/workfrontauth/internal/credential/sunset"
	"github.com/workfrontauth/workfrontauth/internal/request/origin"
)

// A note is worth saying whatever the outcome. A hint names a value that looks
// like a slip, but only after a failure, since Adobe does not document what the
// values look like.

func download() env.Secret[adobejson.Credential] {
	return env.NewSecret("WORKFRONT_ADOBE_CREDENTIALS", adobejson.Parse)
}

func domainNotes(cfg workfrontauth.Config) (notes []string) {
	tenant, err := origin.Parse(cfg.Domain)
	if err != nil {
		return nil
	}
	if tenant.IsUnfamiliar() {
		notes = append(notes, "this is not one of Workfront's hosts, but it gets the token; unless it is your company's gateway, check WORKFRONT_DOMAIN")
	}
	// On Workfront's own hosts, a path is only the page whose address was pasted.
	if base, err := url.Parse(tenant.String()); err == nil && !origin.IsWorkfront(base) && hasPath(cfg.Domain) {
		notes = append(notes, "the path in WORKFRONT_DOMAIN is ignored; a gateway must serve Workfront's own paths, such as /attask/api, at the root of its host")
	}
	return notes
}

// hasPath reports whether a domain has more than slashes between its host and any query.
func hasPath(domain string) bool {
	if end := strings.IndexAny(domain, "?#"); end >= 0 {
		domain = domain[:end]
	}
	return strings.Contains(strings.TrimRight(strings.Replace(domain, "://", "", 1), "/"), "/")
}

func jwtNotes() []string {
	notes := []string{sunset.Notice}
	if env.Lookup("WORKFRONT_ADOBE_SCOPES") != "" {
		notes = append(notes, "WORKFRONT_ADOBE_SCOPES has no effect without WORKFRONT_ADOBE_ORG_ID")
	}
	return notes
}

func serverNotes(cfg workfrontauth.Config, certPath string) (notes []string) {
	if !strings.HasSuffix(cfg.OrgID, "@AdobeOrg") {
		notes = append(notes, "the Organization ID does not end in @AdobeOrg; it is neither the technical account's ID nor Workfront's Customer ID")
	}
	if certPath != "" {
		notes = append(notes, "-cert is ignored, since this credential has no key")
	}
	return notes
}

func jwtHints(cfg workfrontauth.Config) []string {
	hints := clientHints(cfg)
	hints = append(hints, idHints("WORKFRONT_CUSTOMER_ID", cfg.CustomerID)...)
	return append(hints, idHints("WORKFRONT_USER_ID", cfg.UserID)...)
}

func serverHints(cfg workfrontauth.Config) []string {
	if download().IsSet() {
		return append(scopeHints(cfg), "if the credential or its secrets have changed since the download, download it again")
	}
	hints := slices.Concat(clientHints(cfg), orgHints(cfg), scopeHints(cfg))
	for _, name := range []string{"WORKFRONT_CUSTOMER_ID", "WORKFRONT_PRIVATE_KEY", "WORKFRONT_PRIVATE_KEY_FILE"} {
		if env.Lookup(name) != "" {
			return append(hints, name+" is set too, so WORKFRONT_CLIENT_ID and the secret may still be the old JWT application's; "+
				"with WORKFRONT_ADOBE_ORG_ID they must be the new credential's")
		}
	}
	return hints
}

func clientHints(cfg workfrontauth.Config) (hints []string) {
	if _, err := os.Stat(cfg.ClientSecret); err == nil {
		hints = append(hints, "the secret is the path of a file; put it in WORKFRONT_CLIENT_SECRET_FILE")
	}
	if strings.HasPrefix(cfg.ClientSecret, "WORKFRONT_") {
		hints = append(hints, "the secret starts with a variable's name; give the secret alone")
	}
	return slices.Concat(hints, valueHints("the secret", cfg.ClientSecret), idHints("WORKFRONT_CLIENT_ID", cfg.ClientID))
}

func idHints(name, id string) []string {
	if strings.ContainsAny(id, "@/# ") && !pasted.Reference.MatchString(id) {
		return []string{name + " looks like an address or has a comment; give the ID alone"}
	}
	return valueHints(name, id)
}

// domainHints has none for a valid domain, as what follows its # is dropped.
func domainHints(cfg workfrontauth.Config) []string {
	if cfg.BaseURL() != "" {
		return nil
	}
	return valueHints("WORKFRONT_DOMAIN", cfg.Domain)
}

func orgHints(cfg workfrontauth.Config) []string {
	if download().IsSet() {
		return nil
	}
	return valueHints("WORKFRONT_ADOBE_ORG_ID", cfg.OrgID)
}

func scopeHints(cfg workfrontauth.Config) []string {
	scopes := env.Lookup("WORKFRONT_ADOBE_SCOPES")
	if !slices.Equal(adobejson.Scopes(scopes), cfg.Scopes) { // A download's own are in use.
		return nil
	}
	return valueHints("WORKFRONT_ADOBE_SCOPES", scopes)
}

var comment = regexp.MustCompile(`\s#`)

// valueHints names what a loader of variables may have left in any value.
func valueHints(name, value string) []string {
	switch {
	case pasted.Reference.MatchString(value):
		return []string{name + " " + pasted.Unresolved}
	case comment.MatchString(value):
		return []string{name + " seems to end in a comment, which docker --env-file keeps; put the comment on a line of its own"}
	}
	return nil
}
