package signin_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth/internal/layer/signin"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	"github.com/workfrontauth/workfrontauth/internal/request/origin"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func layer(t *testing.T, beganWithToken bool, next httpmock.Responder) *signin.Transport {
	return &signin.Transport{
		Tenant:         Must(origin.Parse("acme"))(t),
		BeganWithToken: func(*http.Request) bool { return beganWithToken },
		Next:           RoundTripFunc(next),
	}
}

func TestWhichAnswerEndsACall(t *testing.T) {
	followedTo := func(url string) *http.Request {
		req := Request(t.Context(), t, http.MethodGet, url, nil)
		req.Response = new(http.Response)
		return req
	}
	for name, tt := range map[string]struct {
		path     string // the one that is asked for
		status   int
		location string
		last     *http.Request // set if Base has followed redirects
		fails    bool
	}{
		"a redirect to sign in":                {"/a", 302, "/login", nil, true},
		"a redirect elsewhere":                 {"/a", 302, "/home", nil, false},
		"a malformed Location":                 {"/a", 302, "/login/%zz", nil, false},
		"a Location that is no redirect":       {"/a", 201, "/login", nil, false},
		"the page itself":                      {"/login", 200, "", nil, false},
		"the page itself, with no Location":    {"/login", 302, "", nil, false},
		"Base went to sign in":                 {"/a", 200, "", followedTo(Acme + "/login"), true},
		"Base went to another site's redirect": {"/a", 302, "/login", followedTo("https://example.com"), false},
		"Base does not say where it went":      {"/a", 302, "/login", &http.Request{Response: new(http.Response)}, false},
	} {
		for _, beganWithToken := range []bool{true, false} {
			InBubble(t, fmt.Sprint(name, " ", beganWithToken), func(t *testing.T) {
				body := &TrackedBody{Reader: strings.NewReader("page")}
				_, err := layer(t, beganWithToken, func(*http.Request) (*http.Response, error) {
					return &http.Response{StatusCode: tt.status, Header: http.Header{"Location": {tt.location}}, Body: body, Request: tt.last}, nil
				}).RoundTrip(Request(t.Context(), t, http.MethodGet, Acme+tt.path, nil))
				if tt.fails && beganWithToken {
					Equal(t, "error", attempt.ErrorOf(err), attempt.Error{Err: signin.ErrRedirected, Final: true})
					Equal(t, "closings", body.Closed.Load(), 1)
				} else {
					Equal(t, "error", err, nil)
					Equal(t, "closings", body.Closed.Load(), 0)
				}
			})
		}
	}
}

func TestWhichErrorFromBeneathIsFinal(t *testing.T) {
	for name, tt := range map[string]struct {
		err, cancelledWith error
		final              bool
	}{
		"a lost connection":                 {io.EOF, nil, false},
		"a stacked Transport's":             {signin.ErrRedirected, nil, true},
		"that, just before a cancellation":  {signin.ErrRedirected, io.EOF, true},
		"another call's, as a cancellation": {signin.ErrRedirected, signin.ErrRedirected, false},
	} {
		ctx, cancel := context.WithCancelCause(t.Context())
		defer cancel(nil)
		if tt.cancelledWith != nil {
			cancel(tt.cancelledWith)
		}
		_, err := layer(t, true, httpmock.NewErrorResponder(tt.err)).RoundTrip(Request(ctx, t, http.MethodGet, Acme, nil))
		Equal(t, name+": matches", errors.Is(attempt.ErrorOf(err).Err, tt.err), true)
		Equal(t, name+": final", attempt.ErrorOf(err).Final, tt.final)
	}
}
