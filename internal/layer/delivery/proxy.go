package delivery

import (
	"cmp"
	"net/url"
	"os"
	"strings"

	"golang.org/x/net/http/httpproxy"

	"github.com/workfrontauth/workfrontauth/internal/fault"
)

// proxyLoginAdvice returns what to add to an error if the variable that names the
// proxy for u has a malformed login. Otherwise it returns "". net/http either
// ignores such a variable, or dials a host that it makes from a part of it.
func proxyLoginAdvice(u *url.URL) string {
	name := "HTTPS_PROXY"
	if os.Getenv(name) == "" {
		name = "https_proxy"
	}
	value := os.Getenv(name)
	at := strings.LastIndexByte(value, '@')
	if at < 0 {
		return ""
	}
	login, afterScheme, _ := strings.Cut(value[:at], "://")
	if parsed, err := url.Parse("http://" + cmp.Or(afterScheme, login) + "@proxy"); err == nil && parsed.Host == "proxy" {
		return ""
	}
	rules := httpproxy.Config{HTTPSProxy: "proxy", NoProxy: httpproxy.FromEnvironment().NoProxy}
	if proxy, _ := rules.ProxyFunc()(u); proxy == nil {
		return ""
	}
	return " (the login in " + name + ` is malformed; percent-encode it, such as \ as %5C, # as %23 and % as %25)`
}

// AdviseOnTimeout adds advice to the error of a request for u that ran out of time.
// A firewall may drop a connection silently if it bypasses the proxy.
func AdviseOnTimeout(u *url.URL, err error) error {
	if advice := proxyLoginAdvice(u); advice != "" && os.IsTimeout(err) && !strings.Contains(err.Error(), advice) {
		return fault.Errorf("%w%s", err, advice)
	}
	return err
}
