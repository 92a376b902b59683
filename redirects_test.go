package workfrontauth_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

func TestRedirects(t *testing.T) {
	const other = "https://files.example.com"
	for _, tt := range []struct{ name, from, to, session string }{
		{"within the tenant", Acme + "/?", Acme + "/end", "session-1"},
		{"away", Acme + "/?", other, ""},
		{"to a subdomain", Acme + "/?", "https://x.acme.my.workfront.com", ""},
		{"in, to a read", other + "/?", Acme, "session-1"},
		{"in, from a host with a key of its own", other + "/?apiKey=own", Acme, "session-1"},
		{"in, to a write", other + "/?", Acme + "/proj/1?method=delete", ""},
		{"losing the caller's credential", Acme + "/?apiKey=own&", Acme + "/end", ""},
	} {
		for _, afterRetry := range []bool{false, true} {
			EachGrant(t, fmt.Sprint(tt.name, " ", afterRetry), func(t *testing.T, g Grant) {
				m := g.Mock(t)
				m.API = InTurn(Status(302, "Location", tt.to), EchoSession)
				if afterRetry && tt.from == Acme+"/?" {
					m.API = InTurn(Status(503), m.API)
				}
				client, hops := m.Client(), 0
				client.CheckRedirect = func(req *http.Request, _ []*http.Request) error {
					hops++
					Omits(t, fmt.Sprint(req.Header, req.Response.Request.Header), "session-1")
					return nil
				}
				Equal(t, "session", Get(client, tt.from).Want(t, 200).Body, tt.session)
				Equal(t, "hops", hops, 1)
				Equal(t, "warns", strings.Contains(m.Log.String(), "host=files.example.com"), tt.name == "in, to a write")
			})
		}
	}
}

// A hand-made mock leaves the response's Request nil, and so does some middleware.
func TestCallersCredentialIsRememberedAtEachHop(t *testing.T) {
	m := NewMock(t)
	redirect := func(*http.Request) (*http.Response, error) {
		return &http.Response{StatusCode: http.StatusTemporaryRedirect, Header: http.Header{"Location": {"/task/1"}}}, nil
	}
	m.API = InTurn(redirect, redirect, EchoSession)
	Equal(t, "token", Send(m.Client(), http.MethodDelete, Acme+"?apiKey=own").Want(t, 200).Body, "")
}

func TestCallWhoseStartIsUnknownMayGoToSignIn(t *testing.T) {
	m := NewMock(t)
	m.API = Status(302, "Location", "/login")
	var redirect http.Response // It does not say what it answered.
	for range 2 {
		req := Request(t.Context(), t, http.MethodGet, Acme, nil)
		req.Response = new(redirect)
		Equal(t, "status", Must(m.Transport().RoundTrip(req))(t).StatusCode, 302)
		redirect.Request = req
	}
}
