package scenario_test

import (
	"context"
	"crypto"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"
	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

func TestEchoesAreRedacted(t *testing.T) {
	for name, encode := range map[string]func(string) string{
		"plain":      func(s string) string { return s },
		"query":      url.QueryEscape,
		"path":       url.PathEscape,
		"twice":      func(s string) string { return url.QueryEscape(url.QueryEscape(s)) },
		"Java":       func(s string) string { return strings.NewReplacer("~", "%7e", "%2A", "*").Replace(url.QueryEscape(s)) },
		"HTML":       html.EscapeString,
		"JSON":       func(s string) string { return strings.ReplaceAll(string(Must(json.Marshal(s))(t)), "/", `\/`) },
		"at the cut": func(s string) string { return strings.Repeat("x", 190) + s },
	} {
		for form, respond := range map[string]func(echo string) (*http.Response, error){
			"text": func(echo string) (*http.Response, error) { return httpmock.NewStringResponse(400, echo), nil },
			"message": func(echo string) (*http.Response, error) {
				return httpmock.NewJsonResponse(400, map[string]string{"error": echo, "message": echo})
			},
			"error": func(echo string) (*http.Response, error) { return nil, errors.New(echo) },
		} {
			InBubble(t, name+" in "+form, func(t *testing.T) {
				m := NewMock(t)
				m.Cfg.Retry.MaxAttempts = 2
				var jwt string
				m.Exchange = func(req *http.Request) (*http.Response, error) {
					jwt = req.PostFormValue("jwt_token")
					return respond(encode(Secret) + " " + encode(jwt))
				}
				_, err := m.Source().Token()
				shown := fmt.Sprintf("%v %+v %#v %s", err, err, err, &m.Log)
				if retrieve, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
					shown += fmt.Sprintf("%v %s %+v", retrieve, retrieve.Body, retrieve.Response)
					Equal(t, "Response.Request", retrieve.Response.Request, nil)
				}
				Contains(t, shown, "[redacted]")
				Omits(t, shown, "s3cr3t", jwt[:20], jwt[len(jwt)-20:])
			})
		}
	}
}

func TestRedirectAfterARetryIsARefusal(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Exchange = InTurn(Status(503), Status(307, "Location", "https://%zz/"+Secret))
		_, err := m.Source().Token()
		WantError(t, err, "307")
		Omits(t, err.Error(), "s3cr3t")
	})
}

func TestExchangeEndsWithin30Seconds(t *testing.T) {
	for name, stall := range map[string]func(m *Mock, hang func() error){
		"signer": func(m *Mock, hang func() error) { m.Cfg.Key = HookedKey{Signer: m.Cfg.Key, Before: hang} },
		"server": func(m *Mock, hang func() error) {
			m.Cfg.Base = RoundTripFunc(func(*http.Request) (*http.Response, error) { return nil, hang() })
		},
		"lasting 429": func(m *Mock, _ func() error) { m.Exchange = Status(429) },
	} {
		InBubble(t, name, func(t *testing.T) {
			m := NewMock(t)
			stall(m, func() error { <-t.Context().Done(); return context.Canceled })
			start := time.Now()
			WantError(t, Get(m.Client(), Acme).Err, "token exchange failed")
			if took := time.Since(start); took < 25*time.Second || took > 30*time.Second {
				t.Errorf("took %v", took)
			}
		})
	}
}

func TestNetworkTimeoutStaysATimeout(t *testing.T) {
	for name, respond := range map[string]httpmock.Responder{
		"from Base": httpmock.NewErrorResponder(&net.OpError{Op: "read", Err: os.ErrDeadlineExceeded}),
		"redacted":  httpmock.NewErrorResponder(&net.OpError{Op: Secret, Err: os.ErrDeadlineExceeded}),
		"our own":   Hang,
	} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.Exchange = respond
			_, err := m.Source().Token()
			Equal(t, "from the source", os.IsTimeout(err), true)
			Equal(t, "from a call", os.IsTimeout(Get(m.Client(), Acme).Err), true)
		})
	}
}

// A panicky panics wherever the library calls it.
type panicky struct{ slog.Handler }

func (panicky) Read([]byte) (int, error) { panic("oops") }

func (panicky) Error() string { return "an error" }

func (panicky) Unwrap() error { panic("oops") }

func (panicky) Close() error { panic("oops") }

func (panicky) Handle(context.Context, slog.Record) error { panic("oops") }

func (p panicky) WithAttrs([]slog.Attr) slog.Handler { return p }

func TestPanicOnOurGoroutinesIsAnError(t *testing.T) {
	for name, spoil := range map[string]func(*Mock){
		"Credentials": func(m *Mock) {
			m.Cfg.ClientSecret = ""
			m.Cfg.Credentials = func(context.Context, workfrontauth.Config) (string, crypto.Signer, error) { panic("oops") }
		},
		"an error": func(m *Mock) {
			m.Cfg.ClientSecret = ""
			m.Cfg.Credentials = func(context.Context, workfrontauth.Config) (string, crypto.Signer, error) { return "", nil, panicky{} }
		},
		"Key": func(m *Mock) { m.Cfg.Key = HookedKey{Signer: m.Cfg.Key, Before: func() error { panic("oops") }} },
		"Base": func(m *Mock) {
			m.Cfg.Base = RoundTripFunc(func(*http.Request) (*http.Response, error) { panic("oops " + Secret) })
		},
		"the reply's body": func(m *Mock) {
			m.Exchange = httpmock.ResponderFromResponse(&http.Response{StatusCode: http.StatusOK, Body: panicky{}})
		},
		"Logger": func(m *Mock) { m.Exchange, m.Cfg.Logger = Status(503), slog.New(panicky{m.Cfg.Logger.Handler()}) },
	} {
		InBubble(t, name, func(t *testing.T) {
			m := NewMock(t)
			spoil(m)
			err := Get(m.Client(), Acme).Err
			WantError(t, err, "panic: oops")
			Omits(t, err.Error(), "s3cr3t")
		})
	}
	InBubble(t, "a form's body", func(t *testing.T) {
		req := Request(t.Context(), t, http.MethodPost, Acme, io.NopCloser(panicky{}))
		req.Header.Set("Content-Type", FormType)
		WantError(t, Do(NewMock(t).Client(), req).Err, "panic: oops")
	})
	InBubble(t, "Goexit", func(t *testing.T) {
		m := NewMock(t)
		m.Cfg.Key = HookedKey{Signer: m.Cfg.Key, Before: func() error { runtime.Goexit(); return nil }}
		WantError(t, Get(m.Client(), Acme).Err, "exited")
	})
}

func FuzzExchangeReply(f *testing.F) {
	for _, body := range []string{
		`{"access_token":"a","expires_in":0}`, `{"access_token":"a","expires_in":"1e9"}`, `{"access_token":5}`, "null", "",
		`{"error":true,"message":"$S"}`, `{"error":{"message":"$S"}}`, `<title>$S</title>`, `<p>$S`,
	} {
		f.Add(uint16(200), body)
		f.Add(uint16(400), body)
	}
	f.Fuzz(func(t *testing.T, code uint16, body string) {
		m := NewMock(t)
		m.Cfg.Key = Unsigned{Signer: m.Cfg.Key}
		m.Cfg.Retry.MaxAttempts = 1
		m.Exchange = httpmock.NewStringResponder(int(code), strings.ReplaceAll(body, "$S", Secret))
		token, err := m.Source().Token()
		if err == nil {
			if code/100 != 2 || !token.Valid() || time.Until(token.Expiry) > time.Hour || strings.ContainsAny(token.AccessToken, "\r\n\x00") {
				t.Fatalf("took %+v from a %d", token, code)
			}
			return
		}
		retrieve, ok := errors.AsType[*oauth2.RetrieveError](err)
		if !ok || len(err.Error()) > 1400 || strings.ContainsAny(err.Error(), "\n\x1b") {
			t.Fatalf("bad error %q", err)
		}
		Omits(t, err.Error()+retrieve.Error()+string(retrieve.Body), Secret)
	})
}
