// Package signin is the layer that turns a redirect to the sign-in page into an error.
//
// Some paths of a tenant answer a token that they do not take with such a
// redirect, and not with a 401. The page then comes back as a 200, which the
// caller would take for its data.
//
// The rule has these parts:
//
//   - [origin.Origin.IsSignIn] says which URLs are the sign-in page.
//   - The root's Transport.beganWithToken says which calls the rule is for.
//   - [Transport] fails such a call, at any hop.
//   - session.Reauth retires the token, if that is over a minute old. A write to
//     the core API waits there for the new token.
//   - Any other call waits in session.AfterSignIn, which sends a read once more.
//   - The root's Transport.RoundTrip logs the [Warning].
package signin

import (
	"context"
	"errors"
	"net/http"
	"net/url"

	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	"github.com/workfrontauth/workfrontauth/internal/request/origin"
	"github.com/workfrontauth/workfrontauth/internal/request/replay"
)

// ErrRedirected is the public ErrSignInRedirect. It quotes nothing of the Location,
// which may hold the call's query or a token.
var ErrRedirected = errors.New("workfrontauth: the call was redirected to the sign-in page; this path may not take this kind of token (see docs/workfront.md)")

// Warning is the message that is logged for a call that ends so.
const Warning = "workfrontauth: a call was redirected to the sign-in page; its path may not take this kind of token"

// Ended reports whether err says that req was sent to sign in. A request that was
// cancelled with another call's error was not.
func Ended(req *http.Request, err error) bool {
	return errors.Is(attempt.ErrorOf(err).Err, ErrRedirected) && !errors.Is(context.Cause(req.Context()), ErrRedirected)
}

// A Transport fails a request that is redirected to the sign-in page, if its call
// began with our token. The request does not count as unsent, since a server may
// work and then redirect.
type Transport struct {
	Tenant         origin.Origin
	BeganWithToken func(*http.Request) bool
	Next           http.RoundTripper
}

// RoundTrip implements [http.RoundTripper].
func (t *Transport) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := t.Next.RoundTrip(req)
	if Ended(req, err) { // Base is another Transport, which saw it first.
		return nil, attempt.Error{Err: attempt.ErrorOf(err).Err, Final: true}
	} else if err != nil {
		return nil, err
	}
	if to := destination(req, resp); to != nil && t.Tenant.IsSignIn(to) && t.BeganWithToken(req) {
		replay.BufferResponse(req.Context(), resp)
		return nil, attempt.Error{Err: ErrRedirected, Final: true}
	}
	return resp, nil
}

// destination returns where resp sends req, or where Base has already taken it.
// It returns nil if there was no redirect.
func destination(req *http.Request, resp *http.Response) *url.URL {
	at, moved := req.URL, attempt.Redirected(req, resp)
	if moved {
		at = resp.Request.URL
	}
	switch resp.StatusCode {
	case http.StatusMovedPermanently, http.StatusFound, http.StatusSeeOther, http.StatusTemporaryRedirect, http.StatusPermanentRedirect:
		if location := resp.Header.Get("Location"); location != "" && at != nil {
			to, _ := at.Parse(location) // The client reports one that is malformed.
			return to
		}
	}
	if moved {
		return at
	}
	return nil
}
