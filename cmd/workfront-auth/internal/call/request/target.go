package request

import (
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
	"github.com/workfrontauth/workfrontauth/internal/request/origin"
)

var (
	// relative matches a path with no leading slash. A first part with a dot or
	// a colon is more likely a host.
	relative = regexp.MustCompile(`^[\w-]+(/|$)`)

	onDrive = regexp.MustCompile(`^[A-Za-z]:[/\\]`)
)

// HasJWTApplication reports whether that is the credential of cfg. A dry run may have none.
func HasJWTApplication(cfg workfrontauth.Config) bool { return cfg.OrgID == "" && cfg.Key != nil }

// resolve returns the URL that an address with no query stands for, if that gets
// the token. It also reports whether the URL is on the tenant.
func resolve(cfg workfrontauth.Config, address string) (u *url.URL, onTenant bool, err error) {
	switch {
	case strings.Contains(address, "\r"):
		return nil, false, exit.Misused(`the path has a carriage return (CR), which jq and other programs add on Windows; remove it, as with jq -b or tr -d '\r'`)
	case hasByteOrderMark(address):
		return nil, false, exit.Misused("the path has " + markAdvice)
	case onDrive.MatchString(address):
		return nil, false, exit.Misused("Git Bash seems to have rewritten the path as a Windows one; leave out its first slash, as in attask/api/v22.0/project/count")
	case relative.MatchString(address):
		address = cfg.BaseURL() + "/" + address
	case strings.HasPrefix(address, "/") && !strings.HasPrefix(address, "//"):
		address = cfg.BaseURL() + address
	}
	u, err = url.Parse(address)
	if err != nil || u.Host == "" || u.User != nil || strings.Contains(address, "#") {
		return nil, false, exit.Misused("give a path, such as /attask/api/v22.0/project/count, or a URL with https://, no user name and no fragment")
	}

	isOn := func(host string) bool {
		o, err := origin.Parse(host)
		return err == nil && o.Contains(u)
	}
	switch isAdobes := slices.ContainsFunc(origin.SharedAPIs(), isOn); {
	case isOn(cfg.Domain), isAdobes && !HasJWTApplication(cfg):
		return u, isOn(cfg.Domain), nil
	case isAdobes:
		return nil, false, exit.Misused("the Approvals and MCP hosts take only a Server-to-Server credential (see docs/migration.md)")
	}
	return nil, false, exit.Misused("the URL is not on the tenant, which is " + cfg.BaseURL() + "; give the path alone, or check WORKFRONT_DOMAIN")
}
