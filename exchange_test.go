package workfrontauth_test

import (
	"compress/gzip"
	"compress/zlib"
	"context"
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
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
	"testing/iotest"
	"time"

	"github.com/jarcoal/httpmock"
	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/testkey"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// verifyJWT checks a JWT with the standard library alone, and returns its claims.
func verifyJWT(t *testing.T, jwt string) string {
	t.Helper()
	parts := strings.Split(jwt, ".")
	decode := func(i int) []byte { return must(base64.RawURLEncoding.DecodeString(parts[i])) }
	digest := sha256.Sum256([]byte(parts[0] + "." + parts[1]))
	if err := rsa.VerifyPKCS1v15(&testkey.First().PublicKey, crypto.SHA256, digest[:], decode(2)); err != nil {
		t.Error(err)
	}
	equal(t, "header", string(decode(0)), `{"alg":"RS256","typ":"JWT"}`)
	return string(decode(1))
}

func claimsAt(now time.Time) string {
	return fmt.Sprintf(`{"exp":%d,"iss":"customer","sub":"user"}`, now.Add(3*time.Minute).Unix())
}

func TestEveryAttemptSendsTheFormWithAFreshJWT(t *testing.T) {
	bubble(t, func(t *testing.T) {
		m := newMock()
		m.cfg.Key = hookedKey{m.cfg.Key, func() error { return nil }}
		answer := inTurn(status(429, "Retry-After", "2"), status(503, "Retry-After", "2"),
			httpmock.NewErrorResponder(io.ErrUnexpectedEOF), m.exchange)
		m.exchange = func(req *http.Request) (*http.Response, error) {
			equal(t, "URL", req.URL.String(), acme+exchangePath)
			equal(t, "claims", verifyJWT(t, req.PostFormValue("jwt_token")), claimsAt(time.Now()))
			req.PostForm.Del("jwt_token")
			equal(t, "other fields", req.PostForm.Encode(), "client_id=client&client_secret="+url.QueryEscape(secret))
			return answer(req)
		}
		equal(t, "token", must(m.source().Token()).AccessToken, "session-4")
	})
}

func TestLifetime(t *testing.T) {
	const assumed = 15 * time.Minute
	for fields, want := range map[string]time.Duration{
		`"other":1`:                         assumed,
		`"expires_in":null`:                 assumed,
		`"expires_in":0`:                    assumed,
		`"expires_in":-5`:                   assumed,
		`"expires_in":1e-9`:                 assumed,
		`"expires_in":"soon"`:               assumed,
		`"expires_in":"NaN"`:                assumed,
		`"expires_in":{}`:                   assumed,
		`"expires_in":5`:                    5 * time.Second,
		`"expires_in":"120"`:                2 * time.Minute,
		`"expires_in":90.5`:                 90500 * time.Millisecond,
		`"expires_in":86400000`:             time.Hour,
		`"expires_in":99999999999999999999`: time.Hour,
		`"expires_in":1e999`:                time.Hour,
	} {
		inBubble(t, fields, func(t *testing.T) {
			m := newMock()
			m.exchange = m.issue(fields + `,"wid":"w1"`)
			source := m.source()
			must(source.Token())
			token := must(source.Token())
			equal(t, "lifetime", time.Until(token.Expiry), want)
			equal(t, "Valid", token.Valid(), true)
			equal(t, "wid", fmt.Sprint(token.Extra("wid")), "w1")
			equal(t, "exchanges", m.exchanges.Load(), 1)
		})
	}
}

func TestRefusal(t *testing.T) {
	bubble(t, testRefusal) // whose clock is before the retirement
}

func testRefusal(t *testing.T) {
	t.Helper()
	for _, tt := range []struct {
		status                int
		body, message, advice string
	}{
		{400, `{"statusCode":400,"error":true,"type":"T","message":"bad JWT"}`, "bad JWT", "customer ID"},
		{401, `{"error":"invalid_client","error_description":"no"}`, "invalid_client: no", "secret"},
		{403, `{"error":{"class":"c","message":"denied"}}`, "denied", "user ID"},
		{403, "<html><title>Access &amp; more\ndenied</title><p>" + strings.Repeat("x ", 5000), "Access & more denied", "check"},
		{400, strings.Repeat("y", 5000), strings.Repeat("y", 200) + "…", "check"},
		{404, "", "", "domain"},
		{307, "", "", "domain"},
		{200, `{"data":{"sessionID":"stray-token"}}`, "", "access_token"},
		{200, `stray-token`, "", "access_token"},
		{200, `{"access_token":"stray-token\r\nX: y"}`, "", "access_token"},
	} {
		m := newMock()
		m.exchange = httpmock.NewStringResponder(tt.status, tt.body).HeaderSet(http.Header{"Location": {"https://example.com/"}})
		err := get(m.client(), acme).err

		refusal, ok := errors.AsType[*workfrontauth.ExchangeError](err)
		retrieve, ok2 := errors.AsType[*oauth2.RetrieveError](err)
		if !ok || !ok2 {
			t.Fatalf("%d: error %v lacks a type", tt.status, err)
		}
		equal(t, "StatusCode", refusal.StatusCode, tt.status)
		equal(t, "Response.StatusCode", retrieve.Response.StatusCode, tt.status)
		equal(t, "Message", refusal.Message, tt.message)
		wantError(t, err, fmt.Sprint(tt.status), tt.message, tt.advice)
		omits(t, err.Error()+retrieve.Error(), "stray-token")
		equal(t, "short", len(refusal.Error()) < 450, true)
		equal(t, "requests", m.exchanges.Load()+m.calls.Load(), 1)
	}
}

func TestEchoesAreRedacted(t *testing.T) {
	for name, encode := range map[string]func(string) string{
		"plain":      func(s string) string { return s },
		"query":      url.QueryEscape,
		"path":       url.PathEscape,
		"twice":      func(s string) string { return url.QueryEscape(url.QueryEscape(s)) },
		"Java":       func(s string) string { return strings.NewReplacer("~", "%7e", "%2A", "*").Replace(url.QueryEscape(s)) },
		"HTML":       html.EscapeString,
		"JSON":       func(s string) string { return strings.ReplaceAll(string(must(json.Marshal(s))), "/", `\/`) },
		"at the cut": func(s string) string { return strings.Repeat("x", 190) + s },
	} {
		for form, respond := range map[string]func(echo string) (*http.Response, error){
			"text": func(echo string) (*http.Response, error) { return httpmock.NewStringResponse(400, echo), nil },
			"message": func(echo string) (*http.Response, error) {
				return httpmock.NewJsonResponse(400, map[string]string{"error": echo, "message": echo})
			},
			"error": func(echo string) (*http.Response, error) { return nil, errors.New(echo) },
		} {
			inBubble(t, name+" in "+form, func(t *testing.T) {
				m := newMock()
				m.cfg.Retry.MaxAttempts = 2
				var jwt string
				m.exchange = func(req *http.Request) (*http.Response, error) {
					jwt = req.PostFormValue("jwt_token")
					return respond(encode(secret) + " " + encode(jwt))
				}
				_, err := m.source().Token()
				shown := fmt.Sprintf("%v %+v %#v %s", err, err, err, &m.log)
				if retrieve, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
					shown += fmt.Sprintf("%v %s %+v", retrieve, retrieve.Body, retrieve.Response)
					equal(t, "Response.Request", retrieve.Response.Request, nil)
				}
				contains(t, shown, "[redacted]")
				omits(t, shown, "s3cr3t", jwt[:20], jwt[len(jwt)-20:])
			})
		}
	}
}

func TestRedirectAfterARetryIsARefusal(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.exchange = inTurn(status(503), status(307, "Location", "https://%zz/"+secret))
		_, err := m.source().Token()
		wantError(t, err, "307")
		omits(t, err.Error(), "s3cr3t")
	})
}

func TestReplyIsReadToOneMiBAtMost(t *testing.T) {
	m := newMock()
	body := strings.NewReader(strings.Repeat("\n", 2*mib))
	m.exchange = func(*http.Request) (*http.Response, error) {
		return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(body)}, nil
	}
	_, err := m.source().Token()
	wantError(t, err, "access_token")
	equal(t, "bytes left", body.Len(), mib)
}

func TestBrokenReplyIsRetried(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.exchange = inTurn(func(*http.Request) (*http.Response, error) {
			return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(iotest.ErrReader(io.ErrUnexpectedEOF))}, nil
		}, m.exchange)
		equal(t, "token", must(m.source().Token()).AccessToken, "session-2")
	})
}

func TestExchangeEndsWithin30Seconds(t *testing.T) {
	for name, stall := range map[string]func(m *mock, hang func() error){
		"signer": func(m *mock, hang func() error) { m.cfg.Key = hookedKey{m.cfg.Key, hang} },
		"server": func(m *mock, hang func() error) {
			m.cfg.Base = roundTripFunc(func(*http.Request) (*http.Response, error) { return nil, hang() })
		},
		"lasting 429": func(m *mock, _ func() error) { m.exchange = status(429) },
	} {
		inBubble(t, name, func(t *testing.T) {
			m := newMock()
			stall(m, func() error { <-t.Context().Done(); return context.Canceled })
			start := time.Now()
			wantError(t, get(m.client(), acme).err, "token exchange failed")
			if took := time.Since(start); took < 25*time.Second || took > 30*time.Second {
				t.Errorf("took %v", took)
			}
		})
	}
}

func TestHungAttemptIsRetried(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.exchange = inTurn(hang, hang, m.exchange)
		start := time.Now()
		get(m.client(), acme).want(t, 200)
		equal(t, "tens of seconds", time.Since(start).Truncate(time.Second), 20*time.Second)
	})
}

func TestNetworkTimeoutStaysATimeout(t *testing.T) {
	for name, respond := range map[string]httpmock.Responder{
		"from Base": httpmock.NewErrorResponder(&net.OpError{Op: "read", Err: os.ErrDeadlineExceeded}),
		"redacted":  httpmock.NewErrorResponder(&net.OpError{Op: secret, Err: os.ErrDeadlineExceeded}),
		"our own":   hang,
	} {
		eachGrant(t, name, func(t *testing.T, g grant) {
			m := g.mock()
			m.exchange = respond
			_, err := m.source().Token()
			equal(t, "from the source", os.IsTimeout(err), true)
			equal(t, "from a call", os.IsTimeout(get(m.client(), acme).err), true)
		})
	}
}

func TestPassingRepliesAreRetried(t *testing.T) {
	for name, respond := range map[string]httpmock.Responder{"408": status(408), "a 503 that stalls": stalled(503)} {
		eachGrant(t, name, func(t *testing.T, g grant) {
			m := g.mock()
			m.exchange = inTurn(respond, m.exchange)
			start := time.Now()
			equal(t, "token", must(m.source().Token()).AccessToken, "session-2")
			equal(t, "soon", time.Since(start) < 2*time.Second, true)
		})
	}
}

func TestCompressedReply(t *testing.T) {
	for encoding, compress := range map[string]func(io.Writer) io.WriteCloser{
		"gzip":    func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) },
		"deflate": func(w io.Writer) io.WriteCloser { return zlib.NewWriter(w) },
	} {
		source := func(code int, body string) *workfrontauth.TokenSource {
			var packed strings.Builder
			w := compress(&packed)
			fmt.Fprint(w, body)
			w.Close()
			m := newMock()
			m.exchange = httpmock.NewStringResponder(code, packed.String()).HeaderSet(http.Header{"Content-Encoding": {encoding}})
			return m.source()
		}
		equal(t, "token", must(source(200, `{"access_token":"a"}`).Token()).AccessToken, "a")
		_, err := source(400, `{"message":"no such client"}`).Token()
		wantError(t, err, "no such client")
		_, err = source(200, strings.Repeat("\n", mib)+`{"access_token":"a"}`).Token()
		wantError(t, err, "no access_token")
	}
}

func TestSignerIsRetriedBriefly(t *testing.T) {
	bubble(t, func(t *testing.T) {
		m := newMock()
		denied, failures, asked := errors.New("KMS says no"), 1, 0
		m.cfg.Key = hookedKey{m.cfg.Key, func() error {
			if asked++; asked <= failures {
				return denied
			}
			return nil
		}}
		get(m.client(), acme).want(t, 200)

		failures, asked = 3, 0
		client := m.client()
		for range 500 {
			err := get(client, acme).err
			wantError(t, err, "Config.Key")
			equal(t, "errors.Is", errors.Is(err, denied), true)
		}
		equal(t, "signatures asked for", asked, 3)
		time.Sleep(3 * time.Second)
		get(client, acme).want(t, 200)
	})
}

// A panicky panics wherever the library calls it.
type panicky struct{ slog.Handler }

func (panicky) Read([]byte) (int, error)                  { panic("oops") }
func (panicky) Error() string                             { return "an error" }
func (panicky) Unwrap() error                             { panic("oops") }
func (panicky) Close() error                              { panic("oops") }
func (panicky) Handle(context.Context, slog.Record) error { panic("oops") }
func (p panicky) WithAttrs([]slog.Attr) slog.Handler      { return p }

func TestPanicOnOurGoroutinesIsAnError(t *testing.T) {
	for name, spoil := range map[string]func(*mock){
		"Credentials": func(m *mock) {
			m.cfg.ClientSecret = ""
			m.cfg.Credentials = func(context.Context, workfrontauth.Config) (string, crypto.Signer, error) { panic("oops") }
		},
		"an error": func(m *mock) {
			m.cfg.ClientSecret = ""
			m.cfg.Credentials = func(context.Context, workfrontauth.Config) (string, crypto.Signer, error) { return "", nil, panicky{} }
		},
		"Key": func(m *mock) { m.cfg.Key = hookedKey{m.cfg.Key, func() error { panic("oops") }} },
		"Base": func(m *mock) {
			m.cfg.Base = roundTripFunc(func(*http.Request) (*http.Response, error) { panic("oops " + secret) })
		},
		"the reply's body": func(m *mock) {
			m.exchange = httpmock.ResponderFromResponse(&http.Response{StatusCode: http.StatusOK, Body: panicky{}})
		},
		"Logger": func(m *mock) { m.exchange, m.cfg.Logger = status(503), slog.New(panicky{m.cfg.Logger.Handler()}) },
	} {
		inBubble(t, name, func(t *testing.T) {
			m := newMock()
			spoil(m)
			err := get(m.client(), acme).err
			wantError(t, err, "panic: oops")
			omits(t, err.Error(), "s3cr3t")
		})
	}
	inBubble(t, "a form's body", func(t *testing.T) {
		req := request(t.Context(), http.MethodPost, acme, io.NopCloser(panicky{}))
		req.Header.Set("Content-Type", formType)
		wantError(t, do(newMock().client(), req).err, "panic: oops")
	})
	inBubble(t, "Goexit", func(t *testing.T) {
		m := newMock()
		m.cfg.Key = hookedKey{m.cfg.Key, func() error { runtime.Goexit(); return nil }}
		wantError(t, get(m.client(), acme).err, "exited")
	})
}

func TestValuesAreTrimmed(t *testing.T) {
	cfg := workfronttest.NewTenant(nil).Config()
	for _, value := range []*string{&cfg.Domain, &cfg.ClientID, &cfg.ClientSecret, &cfg.CustomerID, &cfg.UserID} {
		*value = " " + *value + "\r\n"
	}
	equal(t, "Valid", must(must(workfrontauth.NewTokenSource(cfg)).Token()).Valid(), true)

	stored := cfg.ClientSecret
	cfg.ClientSecret = ""
	cfg.Credentials = func(context.Context, workfrontauth.Config) (string, crypto.Signer, error) { return stored, nil, nil }
	equal(t, "Valid", must(must(workfrontauth.NewTokenSource(cfg)).Token()).Valid(), true)
}

func TestClockSkew(t *testing.T) {
	for _, skew := range []time.Duration{time.Hour, -time.Hour} {
		inBubble(t, skew.String(), func(t *testing.T) {
			m := newMock()
			issue := m.exchange
			m.exchange = func(req *http.Request) (*http.Response, error) {
				now := time.Now().Add(skew)
				if verifyJWT(t, req.PostFormValue("jwt_token")) != claimsAt(now) {
					return status(401, "Date", now.UTC().Format(http.TimeFormat))(req)
				}
				return issue(req)
			}
			source := m.source()
			token := must(source.Token())
			equal(t, "lifetime by our clock", time.Until(token.Expiry), time.Hour)
			equal(t, "attempts", m.exchanges.Load(), 2)

			time.Sleep(2 * time.Hour)
			must(source.Token())
			equal(t, "attempts with the offset remembered", m.exchanges.Load(), 3)
		})
	}
	for step, attempts := range map[time.Duration]int32{time.Second: 1, time.Hour: 2} {
		inBubble(t, "refused with a Date that moves by "+step.String(), func(t *testing.T) {
			m := newMock()
			m.exchange = func(req *http.Request) (*http.Response, error) {
				date := time.Now().Add(time.Duration(m.exchanges.Load()) * step)
				return status(401, "Date", date.UTC().Format(http.TimeFormat))(req)
			}
			_, err := m.source().Token()
			wantError(t, err, "401")
			equal(t, "attempts", m.exchanges.Load(), attempts)
		})
	}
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
		m := newMock()
		m.cfg.Key = unsigned{m.cfg.Key}
		m.cfg.Retry.MaxAttempts = 1
		m.exchange = httpmock.NewStringResponder(int(code), strings.ReplaceAll(body, "$S", secret))
		token, err := m.source().Token()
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
		omits(t, err.Error()+retrieve.Error()+string(retrieve.Body), secret)
	})
}
