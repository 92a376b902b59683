package workfrontauth_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func TestTokenGoesInSessionIDAlone(t *testing.T) {
	m := newMock()
	m.exchange = m.issue(`"token_type":"session ID"`)
	m.api = func(req *http.Request) (*http.Response, error) {
		equal(t, "headers", fmt.Sprint(req.Header), "map[Sessionid:[session-1]]")
		return status(200)(req)
	}
	client := m.client()
	for _, u := range []string{acme, acme + "/any/path?sessionID=", "https://ACME.my.workfront.com:443/", "https://acme.my.workfront.adobe.com/"} {
		req := request(t.Context(), http.MethodGet, u, nil)
		req.Header = http.Header{"Authorization": {""}, "sessionID": {" "}}
		do(client, req).want(t, 200)
	}
}

func TestNoURLOutsideTheOriginGetsAToken(t *testing.T) {
	onTenant := regexp.MustCompile(`^[Aa][Cc][Mm][Ee]\.my\.work(front|FRONT)(\.adobe)?\.com(:443|:)?$`)
	pieces := [][]string{
		{"https://", "https://", "HTTPS://", "http://", "wss://", "https:", "https:///", "//"},
		{"", "", "", "", "x", "x.", "acme.my.workfront.com@", "example.com/", "example.com#", "example.com?", `example.com\`, "[", "%61"},
		{"acme", "acme", "acme", "ACME", "acme2", "аcme", ""},
		{".my.", ".my.", ".my.", ".preview.", ".sb01.", "-my.", "。my."},
		{"workfront", "workfront", "workFRONT", "wor\u212Afront", "workfront.adobe", "adobe"},
		{".com", ".com", ".com", ".com", ".co", ".com.", ".com.example.com", ".com@example.com", ".com%2f.example.com", ".com]"},
		{"", "", "", ":443", ":", ":80", ":4430", ":443@example.com"},
		{"", "/", "/x?u=" + acme, "#" + acme},
	}
	m := newMock()
	m.api = echoSession
	transport := m.transport()
	rng := rand.New(rand.NewPCG(1, 2))
	seen := map[bool]int{}
	for range 20_000 {
		var raw string
		for _, choices := range pieces {
			raw += choices[rng.IntN(len(choices))]
		}
		u, err := url.Parse(raw)
		if err != nil {
			continue
		}
		hasToken := false
		if resp, err := transport.RoundTrip(&http.Request{URL: u}); err == nil {
			hasToken = len(must(io.ReadAll(resp.Body))) > 0
			resp.Body.Close()
		}
		equal(t, "token for "+raw, hasToken, u.Scheme == "https" && onTenant.MatchString(u.Host))
		seen[hasToken]++
	}
	if seen[true] < 100 || seen[false] < 100 {
		t.Errorf("lopsided sample: %v", seen)
	}
}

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
		req := request(t.Context(), http.MethodGet, acme, nil)
		change(req)
		m := newMock()
		m.cfg.Base = roundTripFunc(func(got *http.Request) (*http.Response, error) {
			m.calls.Add(1)
			equal(t, name+": the same request", got == req, true)
			return status(503)(got)
		})
		do(m.client(), req).want(t, 503)
		equal(t, name+": requests", m.calls.Load(), 1)
	}
}

func TestCredentialInAFormIsKept(t *testing.T) {
	for _, rest := range []string{"", strings.Repeat("x", mib)} {
		m := newMock()
		m.api = inTurn(func(req *http.Request) (*http.Response, error) {
			equal(t, "form intact", req.PostFormValue("apiKey") == "own" && req.PostFormValue("a") == rest, true)
			return status(303, "Location", "/next")(req)
		}, echoSession)
		req := request(t.Context(), http.MethodPost, acme, strings.NewReader("apiKey=own&a="+rest))
		req.Header.Set("Content-Type", formType)
		equal(t, "session", do(m.client(), req).want(t, 200).body, "")
		equal(t, "exchanges", m.exchanges.Load(), 0)
	}
}

func TestPlainHTTPIsRefused(t *testing.T) {
	m := newMock()
	body := &trackedBody{Reader: strings.NewReader("x")}
	wantError(t, do(m.client(), request(t.Context(), http.MethodPost, "http://acme.my.workfront.com", body)).err, "use https://")
	equal(t, "requests", m.calls.Load()+m.exchanges.Load(), 0)
	equal(t, "closings", body.closed.Load(), 1)
}

func TestRedirects(t *testing.T) {
	const other = "https://files.example.com"
	for _, tt := range []struct{ name, from, to, session string }{
		{"within the tenant", acme + "/?", acme + "/end", "session-1"},
		{"away", acme + "/?", other, ""},
		{"to a subdomain", acme + "/?", "https://x.acme.my.workfront.com", ""},
		{"in, to a read", other + "/?", acme, "session-1"},
		{"in, to a write", other + "/?", acme + "/proj/1?method=delete", ""},
		{"losing the caller's credential", acme + "/?apiKey=own&", acme + "/end", ""},
	} {
		for _, afterRetry := range []bool{false, true} {
			eachGrant(t, fmt.Sprint(tt.name, " ", afterRetry), func(t *testing.T, g grant) {
				m := g.mock()
				m.api = inTurn(status(302, "Location", tt.to), echoSession)
				if afterRetry && tt.from == acme+"/?" {
					m.api = inTurn(status(503), m.api)
				}
				client, hops := m.client(), 0
				client.CheckRedirect = func(req *http.Request, _ []*http.Request) error {
					hops++
					omits(t, fmt.Sprint(req.Header, req.Response.Request.Header), "session-1")
					return nil
				}
				equal(t, "session", get(client, tt.from).want(t, 200).body, tt.session)
				equal(t, "hops", hops, 1)
			})
		}
	}
}

func TestStackedTenantsKeepTheirTokensApart(t *testing.T) {
	inner, outer := newMock(), newMock()
	inner.cfg.Domain = "globex"
	inner.api = echoSession
	outer.cfg.Base = inner.transport()
	client := outer.client()
	for range 2 {
		equal(t, "acme's", get(client, acme).body, "session-1")
		equal(t, "globex's", get(client, "https://globex.my.workfront.com").body, "session-2")
	}
	omits(t, inner.log.String()+outer.log.String(), "another Workfront host")
}

func TestWrapSharesTheToken(t *testing.T) {
	m := newMock()
	transport := m.transport()
	wrapped := &http.Client{Transport: transport.Wrap(roundTripFunc(echoSession))}
	equal(t, "session", get(wrapped, acme).body, must(transport.TokenSource().Token()).AccessToken)
	equal(t, "exchanges", m.exchanges.Load(), 1)
	equal(t, "calls through Base", m.calls.Load(), 0)
}

func TestRoundTripperContract(t *testing.T) {
	for name, set := range map[string]func(*mock){
		"success":  func(*mock) {},
		"replays":  func(m *mock) { m.api = inTurn(status(401), status(429), status(307, "Location", "/x")) },
		"failure":  func(m *mock) { m.api = httpmock.NewErrorResponder(io.EOF) },
		"no token": func(m *mock) { m.exchange = status(400) },
	} {
		for _, kind := range []string{"GetBody", "stream", "form"} {
			eachGrant(t, name+" with "+kind, func(t *testing.T, g grant) {
				var bodies []*trackedBody
				open := func() (io.ReadCloser, error) {
					bodies = append(bodies, &trackedBody{Reader: strings.NewReader("a=b")})
					return bodies[len(bodies)-1], nil
				}
				req := request(t.Context(), http.MethodGet, acme+"?method=PUT", must(open()))
				req.Header.Set("Idempotency-Key", "1")
				if kind == "form" {
					req.Header.Set("Content-Type", formType)
				}
				before := req.Clone(req.Context())
				if kind == "GetBody" {
					req.Method, before.Method, req.GetBody = http.MethodPut, http.MethodPut, open
				}

				m := g.mock()
				set(m)
				if resp, err := m.transport().RoundTrip(req); err == nil {
					equal(t, "resp.Request", resp.Request, req)
					resp.Body.Close()
				}
				req.GetBody = nil // funcs do not compare
				equal(t, "unchanged", reflect.DeepEqual(req, before), true)
				equal(t, "closings", bodies[0].closed.Load(), 1)
				for _, body := range bodies[1:] {
					equal(t, "replay closed", body.closed.Load() > 0, true)
				}
			})
		}
	}
}

func TestClientJarAndTimeout(t *testing.T) {
	bubble(t, func(t *testing.T) {
		tenant := workfronttest.NewTenant(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			http.SetCookie(w, &http.Cookie{Name: "a", Value: "b"})
			if r.Header.Get("Cookie") == "a=b" {
				<-r.Context().Done()
				time.Sleep(time.Second)
			}
		}))
		client := must(workfrontauth.NewClient(tenant.Config()))
		client.Jar, client.Timeout = must(cookiejar.New(nil)), 5*time.Second
		get(client, tenant.Config().BaseURL()).want(t, 200)

		start := time.Now()
		err, ok := errors.AsType[*url.Error](get(client, tenant.Config().BaseURL()).err)
		equal(t, "timed out", ok && err.Timeout(), true)
		equal(t, "wait", time.Since(start), 5*time.Second)
		time.Sleep(time.Second) // for the handler
	})
}

type idleCloser struct {
	http.RoundTripper
	closed int
}

func (c *idleCloser) CloseIdleConnections() { c.closed++ }

func TestOnlyTheCallerClosesIdleConnections(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.api = httpmock.NewErrorResponder(io.EOF)
		base := &idleCloser{RoundTripper: m.cfg.Base}
		m.cfg.Base = base
		client := m.client()
		equal(t, "error", fmt.Sprint(get(client, acme).err), `Get "`+acme+`": EOF`)
		equal(t, "closings after a failure", base.closed, 0)
		client.CloseIdleConnections()
		equal(t, "closings", base.closed, 1)
	})
}

func TestReverseProxy(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.api = inTurn(status(429), status(401), func(req *http.Request) (*http.Response, error) {
			equal(t, "Host", req.Host, "acme.my.workfront.com")
			equal(t, "body", string(must(io.ReadAll(req.Body))), "payload")
			return echoSession(req)
		})
		proxy := httputil.NewSingleHostReverseProxy(must(url.Parse(acme)))
		proxy.Transport = m.transport()
		w := httptest.NewRecorder()
		proxy.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/proj", strings.NewReader("payload")))
		equal(t, "session", w.Body.String(), "session-2")
	})
}

func TestHTTPMockActivatedBeforeOrAfter(t *testing.T) {
	m := newMock()
	route := m.cfg.Base
	m.cfg.Base = nil
	early := m.client()
	httpmock.Activate(t)
	httpmock.RegisterNoResponder(route.RoundTrip)
	get(early, acme).want(t, 200)
	get(m.client(), acme).want(t, 200)
	equal(t, "exchanges", m.exchanges.Load(), 2)
}

func TestAsDefaultTransportWithNoBase(t *testing.T) {
	m := newMock()
	route := m.cfg.Base
	m.cfg.Base = nil
	defer func(saved http.RoundTripper) { http.DefaultTransport = saved }(http.DefaultTransport)
	http.DefaultTransport = m.transport()
	wantError(t, get(http.DefaultClient, acme).err, "set Config.Base")

	http.DefaultTransport = m.transport().Wrap(route)
	get(http.DefaultClient, acme).want(t, 200)
}

func TestLogAndErrorsHoldNoQueryOrToken(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.api = inTurn(status(503), func(req *http.Request) (*http.Response, error) {
			return nil, fmt.Errorf("no route to %s with %v", req.URL, req.Header)
		})
		client := m.client()
		err := get(client, acme+"/proj?name=private").err
		get(client, "https://acme.preview.workfront.com/?name=private")
		get(client, "https://example.com/")

		log := m.log.String()
		contains(t, log, "exchanged", "retrying", "path=/proj", "status=503", "no route", "host=acme.preview.workfront.com")
		omits(t, log, "private", "example.com")
		omits(t, log+err.Error(), "session-1", "s3cr3t", "eyJ")
	})
}

func TestMissingResponderNamesTheURLToMock(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.cfg.Base = httpmock.NewMockTransport()
		wantError(t, get(m.client(), acme).err, "no responder found", map[grant]string{jwtGrant: "POST " + acme + exchangePath, serverGrant: "POST " + adobeToken}[g])
	})
}

func TestActivateNonDefaultBeforeTheLibraryIsInstalled(t *testing.T) {
	tenant := workfronttest.NewTenant(answer("ok"))
	client := &http.Client{Transport: &http.Transport{}}
	httpmock.ActivateNonDefault(client)
	defer httpmock.DeactivateAndReset()
	httpmock.RegisterNoResponder(tenant.RoundTrip)

	cfg := tenant.ServerToServerConfig()
	cfg.Base = client.Transport
	client.Transport = must(workfrontauth.NewTransport(cfg))
	get(client, cfg.BaseURL()).want(t, 200)
}

func TestCookiesPassThroughAndAreNoCredential(t *testing.T) {
	m := newMock()
	m.api = echoHeaders
	req := request(t.Context(), http.MethodGet, acme, nil)
	req.Header.Set("Cookie", "attask=other")
	equal(t, "headers", do(m.client(), req).body, "map[Cookie:[attask=other] Sessionid:[session-1]]")
}
