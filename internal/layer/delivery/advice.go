package delivery

import (
	"context"
	"crypto/x509"
	"errors"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"strings"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
)

// advise adds what to do to the errors of a connection to u that net/http leaves cryptic.
func advise(u *url.URL, conns connections, err error) error {
	const checkLogin = "check any user name and password in HTTPS_PROXY"

	// Of a proxy's answer, net/http keeps only the reason phrase.
	text := err.Error()
	isPhrase := reasonPhrase.MatchString(strings.TrimSpace(text[strings.LastIndexByte(text, ':')+1:]))
	switch {
	case errors.As(err, new(x509.UnknownAuthorityError)):
		return fault.Errorf("%w (in a container, install the ca-certificates package; if your company inspects TLS with its own certificate authority, "+
			"add that CA to the system's trust store, or on Linux name it in SSL_CERT_FILE)", err)
	case lacksPhrase(err) && (conns.viaProxy(u) || conns.untraced):
		return fault.Reword(err, "the proxy did not connect to "+u.Host+" and gave no reason (check that host's name and that the proxy allows it, and "+checkLogin+")")
	case isProxyRefusal(err) && conns.viaProxy(u):
		return fault.Errorf("the proxy refused to connect to %s: %w (have it allow that host and port, and %s)", u.Host, err, checkLogin)
	case isProxyRefusal(err) && (isPhrase || conns.waiting()), conns.untraced && seemsFromProxy(text): // A proxy may have been used unseen.
		return fault.Errorf("%w (if a proxy gave that answer, have it allow %s, and %s)", err, u.Host, checkLogin)
	case reasonPhrase.MatchString(text) && conns.viaProxy(u):
		return fault.Errorf("the proxy did not connect to %s: %w (check that host's name, and that the proxy allows it)", u.Host, err)
	}
	return err
}

// reasonPhrase matches the words that follow an HTTP status. A proxy may choose
// its own, but they begin with a capital, and Go's errors do not.
var reasonPhrase = regexp.MustCompile(`^[A-Z][\w '-]*[a-z][\w '-]*$`)

// lacksPhrase reports whether err is what net/http makes of a proxy's status with no words after it.
func lacksPhrase(err error) bool {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	text := strings.TrimSpace(err.Error())
	return text == "" || text == "unknown status code"
}

// seemsFromProxy reports whether text is the standard phrase of a failure's status,
// or an error of a SOCKS proxy.
func seemsFromProxy(text string) bool {
	for status := http.StatusBadRequest; status < 600; status++ {
		if phrase := http.StatusText(status); phrase != "" && strings.HasSuffix(text, phrase) {
			return true
		}
	}
	return strings.HasPrefix(text, "socks connect")
}

// maxURL is the most bytes that Workfront takes in a URL.
const maxURL = 8892

// checkLength makes e final if the connection was lost on a URL that is too
// long. A proxy may answer such a URL by ending the whole HTTP/2 connection, so
// that each retry would leave other calls' writes in doubt.
func checkLength(ctx context.Context, u *url.URL, e attempt.Error) attempt.Error {
	if n := len(u.String()); n > maxURL && !e.Unsent && !e.Final && ctx.Err() == nil && !os.IsTimeout(e.Err) {
		e.Final = true
		e.Err = fault.Errorf("%w (the URL is too long: it has %d bytes, and Workfront takes %d; "+
			"a search can be sent as a form, by POST with method=GET)", e.Err, n, maxURL)
	}
	return e
}
