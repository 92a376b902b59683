package workfrontauth_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"
	"golang.org/x/oauth2"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

func TestColdStartSharesOneExchange(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Exchange = Slow(time.Second, m.Exchange)
		client := m.Client()
		Together(Size(10_000, 1000), func(int) { Get(client, Acme).Want(t, 200) })
		Equal(t, "exchanges", m.Exchanges.Load(), 1)
	})
}

func TestCallersGetCopies(t *testing.T) {
	source := NewMock(t).Source()
	Must(source.Token())(t).AccessToken = "changed"
	Equal(t, "token", Must(source.Token())(t).AccessToken, "session-1")
}

// A time with a monotonic reading would not notice a suspend, and prints it.
func TestExpiryIsByTheWallClock(t *testing.T) {
	Omits(t, Must(NewMock(t).Source().Token())(t).Expiry.String(), "m=")
}

func TestRenewalIsInTheBackgroundAndOnUse(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		source := m.Source()
		Must(source.Token())(t)
		m.Exchange = Slow(5*time.Second, m.Exchange)

		time.Sleep(44 * time.Minute)
		Must(source.Token())(t)
		time.Sleep(2 * time.Minute)
		Equal(t, "exchanges before a use", m.Exchanges.Load(), 1)

		start := time.Now()
		Together(50, func(int) { Equal(t, "token", Must(source.Token())(t).AccessToken, "session-1") })
		Equal(t, "wait", time.Since(start), 0)

		time.Sleep(6 * time.Second)
		Equal(t, "token", Must(source.Token())(t).AccessToken, "session-2")
		Contains(t, m.Log.String(), "renewal=false", "renewal=true")

		time.Sleep(24 * time.Hour)
		Equal(t, "exchanges while idle", m.Exchanges.Load(), 2)
		Equal(t, "token", Must(source.Token())(t).AccessToken, "session-3")
	})
}

func TestOldTokenServesWhileRenewalFails(t *testing.T) {
	for expiresIn, usable := range map[string]time.Duration{"3600": 3590 * time.Second, "40": 36 * time.Second} {
		EachGrant(t, expiresIn, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.Exchange = InTurn(m.Issue(`"expires_in":`+expiresIn), Status(400))
			source := m.Source()
			start := time.Now()
			for time.Since(start) <= usable {
				token, err := source.Token()
				if err != nil || !token.Valid() {
					t.Fatalf("after %v: %v", time.Since(start), err)
				}
				time.Sleep(500 * time.Millisecond)
			}
			if n := m.Exchanges.Load(); n < 3 || n > 45 {
				t.Errorf("%d exchanges are not a calm pace", n)
			}
			_, err := source.Token()
			WantError(t, err, "400")
		})
	}
}

func TestCallerWhoJoinsARenewalSharesItsFailure(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Cfg.Retry.MaxAttempts = 1
		m.Exchange = InTurn(m.Issue(`"expires_in":40`), Slow(9*time.Second, Status(503)), m.Exchange)
		source := m.Source()
		Must(source.Token())(t)
		time.Sleep(31 * time.Second)
		Must(source.Token())(t)
		time.Sleep(8 * time.Second)
		_, err := source.Token()
		WantError(t, err, "503")
		Equal(t, "the next caller's token", Must(source.Token())(t).AccessToken, "session-3")
	})
}

func TestExchangeOutlivesItsWaiters(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		type traceKey struct{}
		m := g.Mock(t)
		issue := m.Exchange
		m.Exchange = Slow(5*time.Second, func(req *http.Request) (*http.Response, error) {
			Equal(t, "sees the caller's values", req.Context().Value(traceKey{}) != nil, true)
			return issue(req)
		})
		client := m.Client()
		ctx, cancel := context.WithTimeout(context.WithValue(t.Context(), traceKey{}, 1), time.Second)
		defer cancel()

		start := time.Now()
		body := &TrackedBody{Reader: strings.NewReader("x")}
		err := Do(client, Request(ctx, t, http.MethodPost, Acme, body)).Err
		Equal(t, "deadline error", errors.Is(err, context.DeadlineExceeded), true)
		Equal(t, "wait", time.Since(start), time.Second)
		Equal(t, "closings", body.Closed.Load(), 1)

		time.Sleep(5 * time.Second)
		Get(client, Acme).Want(t, 200)
		Equal(t, "exchanges", m.Exchanges.Load(), 1)
	})
}

func TestRefusalIsRememberedBriefly(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Exchange = InTurn(Status(401), m.Exchange)
		client := m.Client()
		for range 200 {
			WantError(t, Get(client, Acme).Err, "401")
			time.Sleep(10 * time.Millisecond)
		}
		Equal(t, "exchanges", m.Exchanges.Load(), 1)
		time.Sleep(3 * time.Second)
		Get(client, Acme).Want(t, 200)
	})
}

func TestExchangeHonorsRetryAfterAcrossCalls(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Exchange = InTurn(Status(429, "Retry-After", "40"), m.Exchange)
		client := m.Client()
		for range 40 {
			WantError(t, Get(client, Acme).Err, "429")
			time.Sleep(time.Second)
		}
		Equal(t, "exchanges", m.Exchanges.Load(), 1)
		Get(client, Acme).Want(t, 200)
	})
}

func TestOutageIsNeitherRememberedNorRetriedTwice(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		issue := m.Exchange
		m.Exchange = Status(503)
		client := m.Client()
		WantError(t, Get(client, Acme).Err, "503", "try again")
		Equal(t, "one round of retries", m.Exchanges.Load() > 1 && m.Exchanges.Load() < 10, true)
		synctest.Wait()
		m.Exchange = issue
		Get(client, Acme).Want(t, 200)
	})
}

func TestFailuresInQuickSuccessionCauseAPause(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Exchange, m.Cfg.Retry.MaxAttempts = Status(503), 1
		client := m.Client()
		for range 500 {
			WantError(t, Get(client, Acme).Err, "503")
		}
		Equal(t, "attempts", m.Exchanges.Load(), 2)
	})
}

func TestQueuedCallsShareOneFailure(t *testing.T) {
	for _, deadSession := range []bool{false, true} {
		EachGrant(t, fmt.Sprint("dead session ", deadSession), func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.Cfg.MaxConcurrent = 4
			client := m.Client()
			if deadSession {
				Get(client, Acme).Want(t, 200)
			}
			m.Exchange, m.API = Hang, Status(401)
			m.Exchanges.Store(0)
			start := time.Now()
			Together(200, func(int) { WantError(t, Get(client, Acme).Err, "token exchange failed") })
			Equal(t, "within 30 s", time.Since(start) <= 30*time.Second, true)
		})
	}
}

func TestTimeoutSaysWhatWasAwaited(t *testing.T) {
	for failure, respond := range map[string]httpmock.Responder{
		"503":          Status(503),
		"no such host": httpmock.NewErrorResponder(&net.DNSError{Err: "no such host"}),
	} {
		EachGrant(t, failure, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.Exchange, m.Cfg.MaxConcurrent = respond, 1
			m.Cfg.Retry.MinWait = time.Second
			transport := m.Transport()
			Together(2, func(i int) {
				time.Sleep(time.Duration(i) * time.Second)
				err := Get(&http.Client{Transport: transport, Timeout: time.Duration(5-2*i) * time.Second}, Acme).Err
				WantError(t, err, []string{"waiting for a token", "waiting for a slot"}[i], failure)
				Equal(t, "a timeout", errors.Is(err, context.DeadlineExceeded) && os.IsTimeout(err), true)
			})
			time.Sleep(time.Minute) // for the exchange
		})
	}
}

func TestInvalidate(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Exchange = Slow(10*time.Millisecond, m.Exchange)
		source := m.Source()
		source.Invalidate(nil)
		source.Invalidate(&oauth2.Token{})
		first := Must(source.Token())(t)
		source.Invalidate(nil)
		Equal(t, "token", Must(source.Token())(t).AccessToken, "session-1")
		Together(50, func(i int) {
			time.Sleep(time.Duration(i) * time.Millisecond) // most come after the new token
			source.Invalidate(first)
			Equal(t, "token", Must(source.Token())(t).AccessToken, "session-2")
		})
		Equal(t, "exchanges", m.Exchanges.Load(), 2)
	})
}

func TestFailedRenewalIsNoAnswerForTheQueue(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Cfg.MaxConcurrent, m.Cfg.Retry.MaxAttempts = 1, 1
		m.Exchange = InTurn(m.Exchange, Slow(time.Second, Status(503)), m.Exchange)
		revoke := Revocable(m)
		m.API = Slow(time.Second, m.API)
		client := m.Client()
		Get(client, Acme).Want(t, 200)
		time.Sleep(46 * time.Minute)
		time.AfterFunc(10*time.Second, revoke)
		Together(20, func(int) { Post(client, Acme).Want(t, 200) })
	})
}

func TestShortLivedTokenIsStillCached(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Exchange = m.Issue(`"expires_in":5,"wid":"w1"`)
		source := m.Source()
		Must(source.Token())(t)
		token := Must(source.Token())(t)
		Equal(t, "Valid", token.Valid(), true)
		Equal(t, "wid", fmt.Sprint(token.Extra("wid")), "w1")
		Equal(t, "exchanges", m.Exchanges.Load(), 1)
	})
}

func TestDeadlineNamesTheSilentHost(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Exchange, m.Cfg.MaxConcurrent = Hang, 1
		transport := m.Transport()
		Together(2, func(i int) { // the second waits for a slot
			time.Sleep(time.Duration(i) * time.Second)
			err := Get(&http.Client{Transport: transport, Timeout: time.Duration(5-2*i) * time.Second}, Acme).Err
			WantError(t, err, "token from "+map[Grant]string{JWTGrant: "acme.my.workfront.com", ServerGrant: "ims-na1.adobelogin.com"}[g])
		})
		time.Sleep(time.Minute) // for the exchange
	})
}

func TestLoggerThatPanicsLosesNoToken(t *testing.T) {
	m := ServerGrant.Mock(t)
	m.Cfg.Logger = slog.New(slog.NewTextHandler(nil, nil))
	Equal(t, "token", Must(m.Source().Token())(t).AccessToken, "session-1")
}
