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
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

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
		{"", "/", "/x?u=" + Acme, "#" + Acme},
	}
	m := NewMock(t)
	m.API = EchoSession
	transport := m.Transport()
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
			hasToken = len(Must(io.ReadAll(resp.Body))(t)) > 0
			resp.Body.Close()
		}
		Equal(t, "token for "+raw, hasToken, u.Scheme == "https" && onTenant.MatchString(u.Host))
		seen[hasToken]++
	}
	if seen[true] < 100 || seen[false] < 100 {
		t.Errorf("lopsided sample: %v", seen)
	}
}

func TestWrapSharesTheToken(t *testing.T) {
	m := NewMock(t)
	transport := m.Transport()
	wrapped := &http.Client{Transport: transport.Wrap(RoundTripFunc(EchoSession))}
	Equal(t, "session", Get(wrapped, Acme).Body, Must(transport.TokenSource().Token())(t).AccessToken)
	Equal(t, "exchanges", m.Exchanges.Load(), 1)
	Equal(t, "calls through Base", m.Calls.Load(), 0)
}

func TestRoundTripperContract(t *testing.T) {
	for name, set := range map[string]func(*Mock){
		"success":  func(*Mock) {},
		"replays":  func(m *Mock) { m.API = InTurn(Status(401), Status(429), Status(307, "Location", "/x")) },
		"failure":  func(m *Mock) { m.API = httpmock.NewErrorResponder(io.EOF) },
		"no token": func(m *Mock) { m.Exchange = Status(400) },
	} {
		for _, kind := range []string{"GetBody", "stream", "form"} {
			EachGrant(t, name+" with "+kind, func(t *testing.T, g Grant) {
				var bodies []*TrackedBody
				open := func() (io.ReadCloser, error) {
					bodies = append(bodies, &TrackedBody{Reader: strings.NewReader("a=b")})
					return bodies[len(bodies)-1], nil
				}
				req := Request(t.Context(), t, http.MethodGet, Acme+"?method=PUT", Must(open())(t))
				req.Header.Set("Idempotency-Key", "1")
				if kind == "form" {
					req.Header.Set("Content-Type", FormType)
				}
				before := req.Clone(req.Context())
				if kind == "GetBody" {
					req.Method, before.Method, req.GetBody = http.MethodPut, http.MethodPut, open
				}

				m := g.Mock(t)
				set(m)
				if resp, err := m.Transport().RoundTrip(req); err == nil {
					Equal(t, "resp.Request", resp.Request, req)
					resp.Body.Close()
				}
				req.GetBody = nil // funcs do not compare
				Equal(t, "unchanged", reflect.DeepEqual(req, before), true)
				Equal(t, "closings", bodies[0].Closed.Load(), 1)
				for _, body := range bodies[1:] {
					Equal(t, "replay closed", body.Closed.Load() > 0, true)
				}
			})
		}
	}
}

func TestRequestThatIsMadeByHand(t *testing.T) {
	transport, req := NewMock(t).Transport(), new(http.Request)
	_, err := transport.RoundTrip(req)
	WantError(t, err, "no URL")
	req.Response = new(http.Response)
	_, err = transport.RoundTrip(req)
	WantError(t, err, "no URL")

	req = &http.Request{URL: Must(url.Parse(Acme))(t)}
	Equal(t, "status", Must(transport.RoundTrip(req))(t).StatusCode, 200)
	Equal(t, "its Header is still nil", req.Header == nil, true)
}

func TestClientJarAndTimeout(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		tenant := workfronttest.NewTenant(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			http.SetCookie(w, &http.Cookie{Name: "a", Value: "b"})
			if r.Header.Get("Cookie") == "a=b" {
				<-r.Context().Done()
				time.Sleep(time.Second)
			}
		}))
		client := Must(workfrontauth.NewClient(tenant.Config()))(t)
		client.Jar, client.Timeout = Must(cookiejar.New(nil))(t), 5*time.Second
		Get(client, tenant.Config().BaseURL()).Want(t, 200)

		start := time.Now()
		err, ok := errors.AsType[*url.Error](Get(client, tenant.Config().BaseURL()).Err)
		Equal(t, "timed out", ok && err.Timeout(), true)
		Equal(t, "wait", time.Since(start), 5*time.Second)
		time.Sleep(time.Second) // for the handler
	})
}

func TestReverseProxy(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.API = InTurn(Status(429), Status(401), func(req *http.Request) (*http.Response, error) {
			Equal(t, "Host", req.Host, "acme.my.workfront.com")
			Equal(t, "body", string(Must(io.ReadAll(req.Body))(t)), "payload")
			return EchoSession(req)
		})
		proxy := httputil.NewSingleHostReverseProxy(Must(url.Parse(Acme))(t))
		proxy.Transport = m.Transport()
		w := httptest.NewRecorder()
		proxy.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/proj", strings.NewReader("payload")))
		Equal(t, "session", w.Body.String(), "session-2")
	})
}

func TestLogAndErrorsHoldNoQueryOrToken(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.API = InTurn(Status(503), func(req *http.Request) (*http.Response, error) {
			return nil, fmt.Errorf("no route to %s with %v", req.URL, req.Header)
		})
		client := m.Client()
		err := Get(client, Acme+"/proj?name=private").Err
		Get(client, "https://acme.preview.workfront.com/?name=private")
		Get(client, "https://example.com/")

		log := m.Log.String()
		Contains(t, log, "exchanged", "retrying", "path=/proj", "status=503", "no route", "host=acme.preview.workfront.com")
		Omits(t, log, "private", "example.com")
		Omits(t, log+err.Error(), "session-1", "s3cr3t", "eyJ")
	})
}

func TestCookiesPassThroughAndAreNoCredential(t *testing.T) {
	m := NewMock(t)
	m.API = EchoHeaders
	req := Request(t.Context(), t, http.MethodGet, Acme, nil)
	req.Header.Set("Cookie", "attask=other")
	Equal(t, "headers", Do(m.Client(), req).Body, "map[Cookie:[attask=other] Sessionid:[session-1]]")
}

// The count includes the three that Base makes for its answer.
func TestWarmReadAllocatesLittle(t *testing.T) {
	for g, limit := range map[Grant]float64{JWTGrant: 13, ServerGrant: 15} {
		m, header := g.Mock(t), http.Header{"Content-Type": {"application/json"}}
		transport := m.Transport().Wrap(RoundTripFunc(func(*http.Request) (*http.Response, error) {
			return &http.Response{StatusCode: http.StatusOK, Header: header, Body: io.NopCloser(strings.NewReader(`{"data":[]}`))}, nil
		}))
		req, buffer := Request(t.Context(), t, http.MethodGet, Core+"/project/search?status=CUR&fields=name", nil), make([]byte, 64)
		got := testing.AllocsPerRun(200, func() {
			resp := Must(transport.RoundTrip(req))(t)
			_, _ = resp.Body.Read(buffer)
			_ = resp.Body.Close()
		})
		if got > limit {
			t.Errorf("a read with %s makes %v allocations, want at most %v", g, got, limit)
		}
	}
}
