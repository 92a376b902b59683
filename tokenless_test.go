package workfrontauth_test

import (
	"io"
	"maps"
	"net/http"
	"strings"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

func TestRequestsThatAreNotOursPassUntouched(t *testing.T) {
	for name, change := range map[string]func(*http.Request){
		"other origin":  func(r *http.Request) { r.URL.Host = "example.com" },
		"other port":    func(r *http.Request) { r.URL.Host += ":8443" },
		"Authorization": func(r *http.Request) { r.Header["authorization"] = []string{"Bearer own"} },
		"sessionID":     func(r *http.Request) { r.Header["sessionID"] = []string{"", "own"} },
		"apiKey":        func(r *http.Request) { r.Header.Set("APIKEY", "own") },
		"session query": func(r *http.Request) { r.URL.RawQuery = "a=%zz&sessionID=own" },
		"apiKey query":  func(r *http.Request) { r.URL.RawQuery = "api%4Bey=own" },
	} {
		req := Request(t.Context(), t, http.MethodGet, Acme, nil)
		change(req)
		m := NewMock(t)
		m.Cfg.Base = RoundTripFunc(func(got *http.Request) (*http.Response, error) {
			m.Calls.Add(1)
			Equal(t, name+": the same request", got == req, true)
			return Status(503)(got)
		})
		Do(m.Client(), req).Want(t, 503)
		Equal(t, name+": requests", m.Calls.Load(), 1)
	}
}

func TestResponsesThatAreNotOursPassUntouched(t *testing.T) {
	for status, sent := range map[int]*http.Request{200: nil, 302: new(http.Request)} {
		transport := NewMock(t).Transport().Wrap(RoundTripFunc(func(*http.Request) (*http.Response, error) {
			return &http.Response{StatusCode: status, Request: sent}, nil
		}))
		Equal(t, "Request", Must(transport.RoundTrip(Request(t.Context(), t, http.MethodGet, "https://example.com", nil)))(t).Request, sent)
	}
}

func TestRequestForATokenGetsNone(t *testing.T) {
	m := withApprovals(t)
	m.Cfg.TokenURL = "https://workfront.adobe.io/token"
	m.API = InTurn(m.Exchange, EchoSession)
	client := m.Client()
	Get(client, Core).Want(t, 200)
	for url, want := range map[string]bool{m.Cfg.TokenURL: false, Acme + ExchangePath: false, Acme + "/token": true, approvals: true} {
		Equal(t, "a token for "+url, Get(client, url).Want(t, 200).Body != "", want)
	}
}

func TestCredentialInAFormIsKept(t *testing.T) {
	for _, rest := range []string{"", strings.Repeat("x", MiB)} {
		m := NewMock(t)
		m.API = InTurn(func(req *http.Request) (*http.Response, error) {
			Equal(t, "the form from GetBody is intact", string(Must(io.ReadAll(Must(req.GetBody())(t)))(t)) == "apiKey=own&a="+rest, true)
			Equal(t, "form intact", req.PostFormValue("apiKey") == "own" && req.PostFormValue("a") == rest, true)
			return Status(303, "Location", "/next")(req)
		}, EchoSession)
		req := Request(t.Context(), t, http.MethodPost, Acme, strings.NewReader("apiKey=own&a="+rest))
		req.Header.Set("Content-Type", FormType)
		Equal(t, "session", Do(m.Client(), req).Want(t, 200).Body, "")
		Equal(t, "exchanges", m.Exchanges.Load(), 0)
	}
}

// With a GetBody, net/http could send it again.
func TestFormThatIsPassedOnGainsNoGetBody(t *testing.T) {
	m := NewMock(t)
	m.API = func(req *http.Request) (*http.Response, error) {
		Equal(t, "has a GetBody", req.GetBody != nil, false)
		return Status(200)(req)
	}
	req := Request(t.Context(), t, http.MethodPost, Acme, io.MultiReader(strings.NewReader("apiKey=own")))
	req.Header.Set("Content-Type", FormType)
	Do(m.Client(), req).Want(t, 200)
}

func TestPlainHTTPIsRefused(t *testing.T) {
	m := NewMock(t)
	body := &TrackedBody{Reader: strings.NewReader("x")}
	WantError(t, Do(m.Client(), Request(t.Context(), t, http.MethodPost, "http://acme.my.workfront.com", body)).Err, "use https://")
	Equal(t, "requests", m.Calls.Load()+m.Exchanges.Load(), 0)
	Equal(t, "closings", body.Closed.Load(), 1)
}

func TestCallToAnUnlistedAdobeHostWarns(t *testing.T) {
	for _, url := range []string{approvals, mcp} {
		EachGrant(t, url, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			if g == JWTGrant {
				m.Cfg.ExtraHosts = []string{url, "*"} // The list is ignored.
			}
			m.API = EchoSession
			client := m.Client()
			Get(client, url+"?apiKey=own")
			Equal(t, "the log after a call with a credential", m.Log.String(), "")
			Equal(t, "token", Get(client, url).Want(t, 200).Body, "")
			Contains(t, m.Log.String(), "WARN", "Config.ExtraHosts", "host="+strings.Split(url, "/")[2])
			Omits(t, m.Log.String(), "Domain")
		})
	}
}

func TestFirstCallWithASessionOfItsOwnWarns(t *testing.T) {
	for place, request := range map[string]func(t *testing.T, url, name, id string) *http.Request{
		"header": func(t *testing.T, url, name, id string) *http.Request {
			req := Request(t.Context(), t, http.MethodGet, url, nil)
			req.Header[name] = []string{id}
			return req
		},
		"query": func(t *testing.T, url, name, id string) *http.Request {
			return Request(t.Context(), t, http.MethodGet, url+"?"+name+"="+id, nil)
		},
		"form": func(t *testing.T, url, name, id string) *http.Request {
			req := Request(t.Context(), t, http.MethodPost, url, strings.NewReader(name+"="+id))
			req.Header.Set("Content-Type", FormType)
			return req
		},
	} {
		EachGrant(t, place, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.Cfg.ExtraHosts = []string{"workfront.adobe.io"}
			m.API = func(req *http.Request) (*http.Response, error) {
				Equal(t, "our token", TokenOf(req), "")
				if req.URL.Path == "/moved" {
					return Status(303, "Location", Core+"?sessionID=private")(req)
				}
				return Status(200)(req)
			}
			transport := m.Transport()
			send := func(url, name, id string) {
				Do(&http.Client{Transport: transport.Wrap(m.Cfg.Base)}, request(t, url, name, id)).Want(t, 200)
			}
			ours := Must(transport.TokenSource().Token())(t).AccessToken
			Together(10, func(int) { send(Core, "sessionID", ours) })
			send(Core, "apiKey", "private")
			send(Acme+"/moved", "apiKey", "private")
			send("https://example.com", "sessionID", "private")
			send("https://workfront.adobe.io", "sessionID", "private")
			Omits(t, m.Log.String(), "of its own")

			Together(10, func(int) { send(Core, "sessionID", "private") })
			Equal(t, "warnings", strings.Count(m.Log.String(), `WARN msg="workfrontauth: a request has a sessionID of its own`), 1)
			Equal(t, "warnings of our own token", strings.Count(m.Log.String(), "leave the sessionID or apiKey empty"), 1)
			Omits(t, m.Log.String(), "private", ours)
		})
	}
}

func TestFirstCallThatBringsOurTokenWarns(t *testing.T) {
	for name, prefix := range map[string]string{"sessionID": "", "Authorization": "Bearer "} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.API = InTurn(Status(302, "Location", Core+"?sessionID=session-1"), Status(503))
			client := m.Client()
			send := func(token string) {
				req := Request(t.Context(), t, http.MethodGet, Core, nil)
				req.Header.Set(name, prefix+token)
				Do(client, req).Want(t, 503)
			}
			Get(client, Core).Want(t, 503)
			send("private")
			Omits(t, m.Log.String(), "this client's token")

			send("session-1")
			send("session-1")
			Equal(t, "warnings", strings.Count(m.Log.String(), `WARN msg="workfrontauth: a request already has this client's token`), 1)
			Equal(t, "calls, with no retries", m.Calls.Load(), 5)
			Omits(t, m.Log.String(), "session-1")
		})
	}
}

func TestFirst401ToACredentialOfItsOwnWarns(t *testing.T) {
	for name, tt := range map[string]struct {
		url, form string
		header    http.Header
		found     string // empty if there is no warning
	}{
		"an empty Bearer":       {url: Core, header: http.Header{"Authorization": {"Bearer "}}, found: "Authorization header"},
		"a gateway's key":       {url: Core, header: http.Header{"apikey": {"private"}}, found: "apikey header"},
		"both":                  {url: Core + "?apiKey=private&apikey=private", header: http.Header{"Authorization": {"private"}}, found: "Authorization header, apiKey parameter"},
		"a form":                {url: Core, form: "apiKey=private", found: "apiKey parameter"},
		"an extra host":         {url: approvals + "?apiKey=private", found: "apiKey parameter"},
		"lost in a redirect":    {url: Acme + "/moved", form: "apiKey=private", found: "apiKey parameter"},
		"a session":             {url: Core + "?sessionID=private"},
		"another host":          {url: "https://example.com?apiKey=private"},
		"a call with our token": {url: Core},
	} {
		InBubble(t, name, func(t *testing.T) {
			m, status := withApprovals(t), 403
			m.API = func(req *http.Request) (*http.Response, error) {
				Equal(t, "has our token", strings.HasPrefix(TokenOf(req), "session-"), name == "a call with our token")
				if req.URL.Path == "/moved" {
					return Status(303, "Location", Core)(req)
				}
				return Status(status)(req)
			}
			transport := m.Transport()
			send := func(int) {
				req := Request(t.Context(), t, http.MethodPost, tt.url, strings.NewReader(tt.form))
				req.Header.Set("Content-Type", FormType)
				maps.Copy(req.Header, tt.header)
				Do(&http.Client{Transport: transport.Wrap(m.Cfg.Base)}, req).Want(t, status)
			}
			send(0)
			Omits(t, m.Log.String(), "no token was added")

			status = 401
			Together(5, send)
			Equal(t, "warnings", strings.Count(m.Log.String(), "no token was added"), min(len(tt.found), 1))
			Equal(t, "names where it is", strings.Contains(m.Log.String(), `found="`+tt.found+`"`), tt.found != "")
			Omits(t, m.Log.String(), "private")
		})
	}
}
