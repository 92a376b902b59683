package wire

import (
	"crypto/x509"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/workfrontauth/workfrontauth/internal/fault"
)

// advise adds what to do to the errors of a connection to u that net/http leaves cryptic.
func advise(u *url.URL, conns connections, err error) error {
	// Of a proxy's answer, net/http keeps only the reason phrase.
	text := err.Error()
	isPhrase := isReasonPhrase(strings.TrimSpace(text[strings.LastIndexByte(text, ':')+1:]))
	switch {
	case errors.As(err, new(x509.UnknownAuthorityError)):
		return fault.Errorf("%w (if your company inspects TLS with its own certificate authority, add that CA to the system's trust store; "+
			"on Linux, SSL_CERT_FILE can name it)", err)
	case isProxyRefusal(err) && (isPhrase || conns.waiting()):
		return fault.Errorf("the proxy refused to connect to %s: %w (have it allow that host, and check any user name and password in HTTPS_PROXY)", u.Host, err)
	case isReasonPhrase(text):
		return fault.Errorf("the proxy did not connect to %s: %w (check that host's name, and that the proxy allows it)", u.Host, err)
	}
	return err
}

// isReasonPhrase reports whether s is the text of a failure's status.
func isReasonPhrase(s string) bool {
	for status := http.StatusBadRequest; status <= http.StatusNetworkAuthenticationRequired; status++ {
		if s != "" && s == http.StatusText(status) {
			return true
		}
	}
	return false
}
