package delivery

import (
	"cmp"
	"net/url"
	"os"
	"strings"

	"github.com/workfrontauth/workfrontauth/internal/fault"
)

// If the login in a proxy's variable is malformed, net/http either ignores the variable
// or dials a host that it makes from a part of that login. The code here does not work
// out which, or whether Base reads the variable at all. So its advice is hedged.

// malformedLogin returns the name of a proxy's variable whose login is malformed, or "".
func malformedLogin() string {
	for _, name := range [...]string{"HTTPS_PROXY", "https_proxy"} {
		value := os.Getenv(name)
		at := strings.LastIndexByte(value, '@')
		if at < 0 {
			continue
		}
		login, afterScheme, _ := strings.Cut(value[:at], "://")
		if parsed, err := url.Parse("http://" + cmp.Or(afterScheme, login) + "@proxy"); err != nil || parsed.Host != "proxy" {
			return name
		}
	}
	return ""
}

// showsLogin reports whether err is a failure to connect through a proxy whose text may hold
// a part of the login. It goes by the words, as Base may have dropped the type.
func showsLogin(err error) bool {
	text := err.Error()
	return (strings.Contains(text, "proxyconnect ") || strings.Contains(text, "socks connect ")) && malformedLogin() != ""
}

// withoutLogin replaces the text of such a failure to connect to u.
func withoutLogin(u *url.URL, err error) error {
	return fault.Reword(err, "cannot connect to "+u.Host+" through a proxy")
}

// HideLogin is for the error of a request for u that passes no [Watch]. It leaves
// err as it is, unless that may show a proxy's login.
func HideLogin(u *url.URL, err error) error {
	if !showsLogin(err) {
		return err
	}
	return AdviseOnLogin(withoutLogin(u, err))
}

// AdviseOnLogin adds advice to a failure to connect, if a proxy's login is malformed. That
// may explain any such failure, since a firewall may stop a connection that bypasses the proxy.
func AdviseOnLogin(err error) error {
	name := malformedLogin()
	if name == "" {
		return err
	}
	return fault.Errorf(`%w (this may be because the login in %s is malformed; percent-encode it, such as \ as %%5C, # as %%23 and %% as %%25)`, err, name)
}
