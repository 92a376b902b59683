package workfrontauth_test

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"
	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/test/testkey"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

// verifyJWT checks a JWT with the standard library alone, and returns its claims.
func verifyJWT(t *testing.T, jwt string) string {
	t.Helper()
	parts := strings.Split(jwt, ".")
	decode := func(i int) []byte { return Must(base64.RawURLEncoding.DecodeString(parts[i]))(t) }
	digest := sha256.Sum256([]byte(parts[0] + "." + parts[1]))
	if err := rsa.VerifyPKCS1v15(&testkey.First().PublicKey, crypto.SHA256, digest[:], decode(2)); err != nil {
		t.Error(err)
	}
	Equal(t, "header", string(decode(0)), `{"alg":"RS256","typ":"JWT"}`)
	return string(decode(1))
}

func claimsAt(now time.Time) string {
	return fmt.Sprintf(`{"exp":%d,"iss":"customer","sub":"user"}`, now.Add(3*time.Minute).Unix())
}

func TestEveryAttemptSendsTheFormWithAFreshJWT(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		m := NewMock(t)
		m.Cfg.Key = HookedKey{Signer: m.Cfg.Key, Before: func() error { return nil }}
		answer := InTurn(Status(429, "Retry-After", "2"), Status(503, "Retry-After", "2"),
			httpmock.NewErrorResponder(io.ErrUnexpectedEOF), m.Exchange)
		m.Exchange = func(req *http.Request) (*http.Response, error) {
			Equal(t, "URL", req.URL.String(), Acme+ExchangePath)
			Equal(t, "claims", verifyJWT(t, req.PostFormValue("jwt_token")), claimsAt(time.Now()))
			req.PostForm.Del("jwt_token")
			Equal(t, "other fields", req.PostForm.Encode(), "client_id=client&client_secret="+url.QueryEscape(Secret))
			return answer(req)
		}
		Equal(t, "token", Must(m.Source().Token())(t).AccessToken, "session-4")
	})
}

func TestRefusal(t *testing.T) {
	Bubble(t, testRefusal) // A bubble's clock is before the retirement.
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
		{403, "<html><title>Access &amp; more\ndenied</title><p>" + strings.Repeat("x ", 5000), "Access & more denied", "proxy"},
		{400, strings.Repeat("y", 5000), strings.Repeat("y", 200) + "…", "check"},
		{404, "", "", "domain"},
		{307, "", "", "domain"},
		{200, `{"data":{"sessionID":"stray-token"}}`, "", "access_token"},
		{200, `stray-token`, "", "access_token"},
		{200, `{"access_token":"stray-token\r\nX: y"}`, "", "access_token"},
	} {
		m := NewMock(t)
		m.Exchange = httpmock.NewStringResponder(tt.status, tt.body).HeaderSet(http.Header{"Location": {"https://example.com/"}})
		err := Get(m.Client(), Acme).Err

		refusal, ok := errors.AsType[*workfrontauth.ExchangeError](err)
		retrieve, ok2 := errors.AsType[*oauth2.RetrieveError](err)
		if !ok || !ok2 {
			t.Fatalf("%d: error %v lacks a type", tt.status, err)
		}
		Equal(t, "StatusCode", refusal.StatusCode, tt.status)
		Equal(t, "Response.StatusCode", retrieve.Response.StatusCode, tt.status)
		Equal(t, "Message", refusal.Message, tt.message)
		WantError(t, err, fmt.Sprint(tt.status), tt.message, tt.advice)
		Omits(t, err.Error()+retrieve.Error(), "stray-token")
		Equal(t, "short", len(refusal.Error()) < 450, true)
		Equal(t, "requests", m.Exchanges.Load()+m.Calls.Load(), 1)
	}
}

func TestSignerIsRetriedBriefly(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		m := NewMock(t)
		denied, failures, asked := errors.New("KMS says no"), 1, 0
		m.Cfg.Key = HookedKey{Signer: m.Cfg.Key, Before: func() error {
			if asked++; asked <= failures {
				return denied
			}
			return nil
		}}
		Get(m.Client(), Acme).Want(t, 200)

		failures, asked = 3, 0
		client := m.Client()
		for range 500 {
			err := Get(client, Acme).Err
			WantError(t, err, "Config.Key")
			Equal(t, "errors.Is", errors.Is(err, denied), true)
		}
		Equal(t, "signatures asked for", asked, 3)
		time.Sleep(3 * time.Second)
		Get(client, Acme).Want(t, 200)
	})
}

func TestClockSkew(t *testing.T) {
	for _, skew := range []time.Duration{time.Hour, -time.Hour} {
		InBubble(t, skew.String(), func(t *testing.T) {
			m := NewMock(t)
			issue := m.Exchange
			m.Exchange = func(req *http.Request) (*http.Response, error) {
				now := time.Now().Add(skew)
				if verifyJWT(t, req.PostFormValue("jwt_token")) != claimsAt(now) {
					return Status(401, "Date", now.UTC().Format(http.TimeFormat))(req)
				}
				return issue(req)
			}
			source := m.Source()
			token := Must(source.Token())(t)
			Equal(t, "lifetime by our clock", time.Until(token.Expiry), time.Hour)
			Equal(t, "attempts", m.Exchanges.Load(), 2)

			time.Sleep(2 * time.Hour)
			Must(source.Token())(t)
			Equal(t, "attempts with the offset remembered", m.Exchanges.Load(), 3)
		})
	}
	for step, attempts := range map[time.Duration]int32{time.Second: 1, time.Hour: 2} {
		InBubble(t, "refused with a Date that moves by "+step.String(), func(t *testing.T) {
			m := NewMock(t)
			m.Exchange = func(req *http.Request) (*http.Response, error) {
				date := time.Now().Add(time.Duration(m.Exchanges.Load()) * step)
				return Status(401, "Date", date.UTC().Format(http.TimeFormat))(req)
			}
			_, err := m.Source().Token()
			WantError(t, err, "401")
			Equal(t, "attempts", m.Exchanges.Load(), attempts)
		})
	}
}

var retirement = time.Date(2027, time.February, 1, 0, 0, 0, 0, time.UTC)

func TestRetirementIsNamedFromItsDateOn(t *testing.T) {
	for _, code := range []int{200, 401, 404, 503} {
		InBubble(t, fmt.Sprint(code), func(t *testing.T) {
			m := JWTGrant.Mock(t)
			issue := m.Exchange
			m.Exchange = Status(code)
			client := m.Client()
			time.Sleep(time.Until(retirement) - time.Minute)
			Omits(t, Get(client, Acme).Err.Error(), "2027")
			time.Sleep(time.Minute)
			WantError(t, Get(client, Acme).Err, "likely cause", "1 February 2027", "WORKFRONT_ADOBE_CREDENTIALS_FILE", "ConfigFromFile", "workfrontauth's docs/migration.md")

			m.Exchange = issue
			time.Sleep(time.Minute)
			Get(client, Acme).Want(t, 200) // the tenant decides
			Equal(t, "warnings", strings.Count(m.Log.String(), "cut-off for JWT applications is 1 February 2027"), 1)
		})
	}
}

func TestCutOffIsWarnedOfOnceADay(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		client := m.Client()
		for range 3*24*6 - 1 {
			Get(client, Acme).Want(t, 200)
			time.Sleep(10 * time.Minute)
		}
		Equal(t, "warnings in three days", strings.Count(m.Log.String(), "cut-off"), map[Grant]int{JWTGrant: 3}[g])
	})
}

func TestTokenGoesInSessionIDAlone(t *testing.T) {
	m := NewMock(t)
	m.Exchange = m.Issue(`"token_type":"session ID"`)
	m.API = func(req *http.Request) (*http.Response, error) {
		Equal(t, "headers", fmt.Sprint(req.Header), "map[Sessionid:[session-1]]")
		return Status(200)(req)
	}
	client := m.Client()
	for _, u := range []string{Acme, Acme + "/any/path?sessionID=", "https://ACME.my.workfront.com:443/", "https://acme.my.workfront.adobe.com/"} {
		req := Request(t.Context(), t, http.MethodGet, u, nil)
		req.Header = http.Header{"Authorization": {""}, "sessionID": {" "}}
		Do(client, req).Want(t, 200)
	}
}
