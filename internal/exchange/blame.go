package exchange

import (
	"net/http"
	"strings"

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

// Blame returns the culprit of an answer.
//
// A service that speaks OAuth refuses with a 400 or a 401 that has an error code.
// The JWT exchange's refusals have no known shape. There, a 400 or a 401 counts
// as a refusal, and most other answers might be one. A web page points to a
// proxy, though with a 400 or a 401 it might be a refusal too.
func Blame(answer *oauth2.RetrieveError, speaksOAuth bool) Culprit {
	status, isPage := answer.Response.StatusCode, reply.IsPage(answer.Body)
	isJSON := strings.Contains(answer.Response.Header.Get("Content-Type"), "json") // a success keeps no body
	isUsual := status == http.StatusBadRequest || status == http.StatusUnauthorized
	switch {
	case retry.Exchange.Retries(status):
		return Outage
	case status/100 == 3, status == http.StatusProxyAuthRequired:
		return Proxy
	case isUsual && (speaksOAuth && answer.ErrorCode != "" || !speaksOAuth && !isPage):
		return Credential
	case !speaksOAuth && (isUsual || isJSON):
		return ProxyOrCredential
	case status == http.StatusNotFound, status == http.StatusMethodNotAllowed:
		return Address
	case speaksOAuth, isPage, isSuccess(status):
		return Proxy
	}
	return ProxyOrCredential
}
