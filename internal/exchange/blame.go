package exchange

import (
	"net/http"
	"regexp"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/reply"
	"github.com/workfrontauth/workfrontauth/internal/retry"
)

// A Culprit is what an answer with no token points to.
type Culprit int

// The culprits.
const (
	Outage            Culprit = iota // whatever answered is busy or down
	Address                          // the URL is not the token service's
	Proxy                            // something on the way answered
	ProxyOrCredential                // it may be either
	Credential                       // the token service refused it
)

var oauthCode = regexp.MustCompile(`^[a-z]+(_[a-z]+)+$`) // as in invalid_client

// Blame returns the culprit of an answer. A service that speaks OAuth refuses
// with an error code. The JWT exchange's refusals have no known shape, so there
// only a web page suggests a proxy, and a page with a 400 or a 401 may be either.
func Blame(answer *oauth2.RetrieveError, speaksOAuth bool) Culprit {
	switch status := answer.Response.StatusCode; {
	case retry.Exchange.Retries(status):
		return Outage
	case status == http.StatusNotFound, status == http.StatusMethodNotAllowed:
		return Address
	case status < http.StatusBadRequest, status == http.StatusProxyAuthRequired, speaksOAuth && !oauthCode.MatchString(answer.ErrorCode):
		return Proxy
	case !reply.IsPage(answer.Body):
		return Credential
	case status == http.StatusBadRequest, status == http.StatusUnauthorized:
		return ProxyOrCredential
	}
	return Proxy
}
