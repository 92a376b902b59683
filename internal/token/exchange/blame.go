package exchange

import (
	"errors"
	"net/http"
	"strings"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/layer/retry"
	"github.com/workfrontauth/workfrontauth/internal/token/reply"
)

// Four tests sort a failed exchange. From the widest, they are:
//
//   - [IsPointlessToRepeat] decides whether the next exchange must wait.
//   - [IsFinalAnswer] decides whether to try other credentials.
//   - [PointsAtCredential] decides the advice.
//   - [Request.IsServiceRefusal] decides the public ExchangeError.Refused.

// IsFinalAnswer reports whether err is an answer with no token that asking again
// would not change. Even a 200 can be one. A 408, a 429 and a 5xx are outages.
func IsFinalAnswer(err error) bool {
	answer, ok := errors.AsType[*oauth2.RetrieveError](err)
	return ok && answer.Response != nil && !retry.Exchange.Retries(answer.Response.StatusCode)
}

// PointsAtCredential reports whether err is a refusal that may be the token
// service's own. Any other refusal points to a proxy or a wrong address. This
// decides only the advice that the user gets.
//
// A service that speaks OAuth refuses with a 400 or a 401 that has an error code.
// The JWT exchange's refusals have no known shape. There, a 400, a 401 and any
// JSON count. Another 4xx that is not JSON counts too, unless it is a 404, a 405
// or a web page. A redirect or a 407 never counts.
func PointsAtCredential(err error, speaksOAuth bool) bool {
	if !IsFinalAnswer(err) {
		return false
	}
	answer, _ := errors.AsType[*oauth2.RetrieveError](err)
	status := answer.Response.StatusCode
	isUsual := status == http.StatusBadRequest || status == http.StatusUnauthorized
	switch {
	case status/100 == 3, status == http.StatusProxyAuthRequired:
		return false
	case speaksOAuth:
		return isUsual && answer.ErrorCode != ""
	case isUsual, strings.Contains(answer.Response.Header.Get("Content-Type"), "json"):
		return true
	}
	return status/100 == 4 && status != http.StatusNotFound && status != http.StatusMethodNotAllowed && !reply.IsPage(answer.Body)
}
