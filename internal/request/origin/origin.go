// Package origin decides which URLs belong to a Workfront tenant, and so
// which requests may carry its token.
package origin

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A tenant answers as NAME.ENV with either suffix. ENV is "my" in production.
const (
	classicSuffix = ".workfront.com"
	adobeSuffix   = ".workfront.adobe.com"
)

const whereToLook = "the tenant's domain is under Setup > System > Customer Info"

// The errors never quote the input: a pasted URL may hold a session ID.
var (
	errMalformed  = errors.New(`not a name such as "acme", a host name or an https URL`)
	errNotAHost   = errors.New(`not a whole host name such as "workfront.adobe.io", or its https URL; list each host exactly, with no wildcard`)
	errUserinfo   = errors.New("holds a user name or an e-mail address")
	errPlainHTTP  = errors.New("plain http would expose the credentials; use https")
	errExperience = errors.New("experience.adobe.com is the browser's address, not an API host")
)

var (
	schemePrefix = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:/`)
	hostName     = regexp.MustCompile(`^\w([\w-]*\w)?(\.\w([\w-]*\w)?)*$`)
	loginPath    = regexp.MustCompile(`^/login($|[/;])`)
	nameAndEnv   = regexp.MustCompile(`^[^.]+\.(my|preview|sb\d\d|testdrive)$`)
)

// An Origin is the scheme, host and port of a tenant, or of an extra host.
type Origin struct {
	scheme string
	host   string // in lower case, without brackets
	alias  string // the tenant's other host name; host if it has none
	port   string // never empty

	authority string // host and port, as a URL has them
}

// Parse reads a tenant's name, with or without its environment, its host name
// or any URL on it.
func Parse(domain string) (Origin, error) {
	o, spelledOut, err := parse(domain)
	switch {
	case errors.Is(err, errPlainHTTP):
		return Origin{}, err
	case err != nil:
		return Origin{}, fmt.Errorf("%w; %s", err, whereToLook)
	case spelledOut:
	case !strings.Contains(o.host, "."):
		o.host += ".my" + classicSuffix
	case nameAndEnv.MatchString(o.host):
		o.host += classicSuffix
	}
	return o.withAlias(alias(o.host)), nil
}

// ParseHost reads one exact host name, or any URL on it.
func ParseHost(host string) (Origin, error) {
	o, spelledOut, err := parse(host)
	isWord := !strings.ContainsAny(o.host, ".:") && !isLoopback(o.host)
	switch {
	case err != nil && !errors.Is(err, errMalformed):
		return Origin{}, err
	case err != nil, isWord, strings.Contains(host, "*"), !spelledOut && nameAndEnv.MatchString(o.host):
		return Origin{}, errNotAHost
	}
	return o.withAlias(o.host), nil
}

// withAlias completes o.
func (o Origin) withAlias(alias string) Origin {
	o.alias = alias
	o.authority = strings.TrimSuffix(net.JoinHostPort(o.host, o.port), ":"+defaultPort(o.scheme))
	return o
}

// parse returns the scheme, host and port in domain, and whether it is spelled
// out too fully to be a tenant's short name.
func parse(domain string) (o Origin, spelledOut bool, err error) {
	domain = strings.TrimSpace(domain)
	if end := strings.IndexAny(domain, "?#"); end >= 0 {
		domain = domain[:end]
	}
	scheme, rest, hasScheme := strings.Cut(domain, "://")
	if !hasScheme {
		if schemePrefix.MatchString(domain) {
			return o, false, errMalformed // "https:/acme" is not the host "https"
		}
		scheme, rest = "https", domain
	}
	authority, _, _ := strings.Cut(rest, "/")
	u, err := url.Parse(scheme + "://" + authority)
	if err != nil || u.Scheme != "https" && u.Scheme != "http" {
		return o, false, errMalformed
	}
	if u.User != nil {
		return o, false, errUserinfo
	}

	host := hostOf(u)
	addr, err := netip.ParseAddr(host)
	isIP := err == nil && addr.Zone() == ""
	number, err := strconv.ParseUint(port(u), 10, 16)
	switch {
	case !isIP && !hostName.MatchString(host), err != nil, number == 0:
		return o, false, errMalformed
	case host == "experience.adobe.com" || strings.HasSuffix(host, ".experience.adobe.com"):
		return o, false, errExperience
	case u.Scheme == "http" && !isLoopback(host):
		return o, false, errPlainHTTP
	}
	o = Origin{scheme: u.Scheme, host: host, port: strconv.FormatUint(number, 10)}
	return o, hasScheme || u.Port() != "" || isIP || isLoopback(host), nil
}

// CheckURL reports why raw is no URL to send a secret to.
func CheckURL(raw string) error {
	u, err := url.Parse(raw)
	switch {
	case err != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http":
		return errors.New("not an https URL")
	case u.User != nil:
		return errors.New("holds a user name or a password; give the URL alone")
	case u.Scheme == "http" && !isLoopback(lower(u.Hostname())):
		return errPlainHTTP
	}
	return nil
}

// String returns the origin as a URL with no path and no default port.
func (o Origin) String() string { return o.scheme + "://" + o.authority }

// Contains reports whether u is on the tenant.
func (o Origin) Contains(u *url.URL) bool {
	if u.Scheme == o.scheme && u.Host == o.authority {
		return true // the usual spelling, as in String
	}
	return lower(u.Scheme) == o.scheme && o.hasHost(u) && port(u) == o.port
}

// Same reports whether a and b have the same scheme, host and port.
func Same(a, b *url.URL) bool {
	return lower(a.Scheme) == lower(b.Scheme) && lower(a.Hostname()) == lower(b.Hostname()) && port(a) == port(b)
}

// Downgraded reports whether u is plain http to a tenant that speaks https.
// On loopback, another port is another program.
func (o Origin) Downgraded(u *url.URL) bool {
	return o.scheme == "https" && lower(u.Scheme) == "http" && o.hasHost(u) &&
		(port(u) == o.port || !isLoopback(o.host))
}

// IsUnfamiliar reports whether o is neither Workfront's nor a place for tests.
// It is then a company's gateway, or a slip.
func (o Origin) IsUnfamiliar() bool {
	return !IsWorkfront(&url.URL{Host: o.authority}) && !isLoopback(o.host) && !strings.HasSuffix(o.host, ".test")
}

// IsWorkfront reports whether u is on one of Workfront's own domains.
func IsWorkfront(u *url.URL) bool {
	host := hostOf(u)
	return strings.HasSuffix(host, classicSuffix) || strings.HasSuffix(host, adobeSuffix)
}

// IsSignIn reports whether u is the sign-in page of the tenant o, of any of
// Workfront's hosts, or of Adobe.
func (o Origin) IsSignIn(u *url.URL) bool {
	if host := hostOf(u); host == "auth.services.adobe.com" || strings.HasSuffix("."+host, ".adobelogin.com") {
		return true
	}
	return loginPath.MatchString(lower(u.Path)) && (o.Contains(u) || IsWorkfront(u))
}

// SharedAPIs returns the hosts of the Approvals API and the MCP server, which
// serve all tenants.
func SharedAPIs() []string { return []string{"workfront.adobe.io", "mcp" + adobeSuffix} }

// IsSharedAPI reports whether u is on one of the [SharedAPIs].
func IsSharedAPI(u *url.URL) bool { return slices.Contains(SharedAPIs(), hostOf(u)) }

// hostOf returns the host name of u, in lower case and with no final dot.
func hostOf(u *url.URL) string { return strings.TrimSuffix(lower(u.Hostname()), ".") }

func (o Origin) hasHost(u *url.URL) bool {
	host := lower(u.Hostname())
	return host == o.host || host == o.alias
}

func alias(host string) string {
	for suffix, other := range map[string]string{classicSuffix: adobeSuffix, adobeSuffix: classicSuffix} {
		if tenant, ok := strings.CutSuffix(host, suffix); ok && strings.Count(tenant, ".") == 1 {
			return tenant + other
		}
	}
	return host
}

func port(u *url.URL) string {
	if p := u.Port(); p != "" {
		return p
	}
	return defaultPort(lower(u.Scheme))
}

func defaultPort(scheme string) string {
	if scheme == "http" {
		return "80"
	}
	return "443"
}

func isLoopback(host string) bool {
	addr, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && addr.IsLoopback()
}

// lower folds ASCII letters only. Unicode folding turns "İ" into "i", and so
// one host into another.
func lower(s string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, s)
}
