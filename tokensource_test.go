package workfrontauth_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"
	"golang.org/x/oauth2"
)

func slow(d time.Duration, r httpmock.Responder) httpmock.Responder {
	return func(req *http.Request) (*http.Response, error) {
		time.Sleep(d)
		return r(req)
	}
}

func TestColdStartSharesOneExchange(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.exchange = slow(time.Second, m.exchange)
		client := m.client()
		together(10_000, func(int) { get(client, acme).want(t, 200) })
		equal(t, "exchanges", m.exchanges.Load(), 1)
	})
}

func TestCallersGetCopies(t *testing.T) {
	source := newMock().source()
	must(source.Token()).AccessToken = "changed"
	equal(t, "token", must(source.Token()).AccessToken, "session-1")
}

// A time with a monotonic reading would not notice a suspend, and prints it.
func TestExpiryIsByTheWallClock(t *testing.T) {
	omits(t, must(newMock().source().Token()).Expiry.String(), "m=")
}

func TestRenewalIsInTheBackgroundAndOnUse(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		source := m.source()
		must(source.Token())
		m.exchange = slow(5*time.Second, m.exchange)

		time.Sleep(44 * time.Minute)
		must(source.Token())
		time.Sleep(2 * time.Minute)
		equal(t, "exchanges before a use", m.exchanges.Load(), 1)

		start := time.Now()
		together(50, func(int) { equal(t, "token", must(source.Token()).AccessToken, "session-1") })
		equal(t, "wait", time.Since(start), 0)

		time.Sleep(6 * time.Second)
		equal(t, "token", must(source.Token()).AccessToken, "session-2")
		contains(t, m.log.String(), "renewal=false", "renewal=true")

		time.Sleep(24 * time.Hour)
		equal(t, "exchanges while idle", m.exchanges.Load(), 2)
		equal(t, "token", must(source.Token()).AccessToken, "session-3")
	})
}

func TestOldTokenServesWhileRenewalFails(t *testing.T) {
	for expiresIn, usable := range map[string]time.Duration{"3600": 3590 * time.Second, "40": 36 * time.Second} {
		eachGrant(t, expiresIn, func(t *testing.T, g grant) {
			m := g.mock()
			m.exchange = inTurn(m.issue(`"expires_in":`+expiresIn), status(400))
			source := m.source()
			start := time.Now()
			for time.Since(start) <= usable {
				token, err := source.Token()
				if err != nil || !token.Valid() {
					t.Fatalf("after %v: %v", time.Since(start), err)
				}
				time.Sleep(500 * time.Millisecond)
			}
			if n := m.exchanges.Load(); n < 3 || n > 45 {
				t.Errorf("%d exchanges are not a calm pace", n)
			}
			_, err := source.Token()
			wantError(t, err, "400")
		})
	}
}

func TestWaiterOutlivesAFailingRenewal(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.cfg.Retry.MaxAttempts = 1
		m.exchange = inTurn(m.issue(`"expires_in":40`), slow(10*time.Second, status(503)), m.exchange)
		source := m.source()
		must(source.Token())
		time.Sleep(31 * time.Second)
		must(source.Token())
		time.Sleep(9 * time.Second)
		equal(t, "token", must(source.Token()).AccessToken, "session-3")
	})
}

func TestExchangeOutlivesItsWaiters(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		type traceKey struct{}
		m := g.mock()
		issue := m.exchange
		m.exchange = slow(5*time.Second, func(req *http.Request) (*http.Response, error) {
			equal(t, "sees the caller's values", req.Context().Value(traceKey{}) != nil, true)
			return issue(req)
		})
		client := m.client()
		ctx, cancel := context.WithTimeout(context.WithValue(t.Context(), traceKey{}, 1), time.Second)
		defer cancel()

		start := time.Now()
		body := &trackedBody{Reader: strings.NewReader("x")}
		err := do(client, request(ctx, http.MethodPost, acme, body)).err
		equal(t, "deadline error", errors.Is(err, context.DeadlineExceeded), true)
		equal(t, "wait", time.Since(start), time.Second)
		equal(t, "closings", body.closed.Load(), 1)

		time.Sleep(5 * time.Second)
		get(client, acme).want(t, 200)
		equal(t, "exchanges", m.exchanges.Load(), 1)
	})
}

func TestRefusalIsRememberedBriefly(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.exchange = inTurn(status(401), m.exchange)
		client := m.client()
		for range 200 {
			wantError(t, get(client, acme).err, "401")
			time.Sleep(10 * time.Millisecond)
		}
		equal(t, "exchanges", m.exchanges.Load(), 1)
		time.Sleep(3 * time.Second)
		get(client, acme).want(t, 200)
	})
}

func TestExchangeHonorsRetryAfterAcrossCalls(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.exchange = inTurn(status(429, "Retry-After", "40"), m.exchange)
		client := m.client()
		for range 40 {
			wantError(t, get(client, acme).err, "429")
			time.Sleep(time.Second)
		}
		equal(t, "exchanges", m.exchanges.Load(), 1)
		get(client, acme).want(t, 200)
	})
}

func TestOutageIsNeitherRememberedNorRetriedTwice(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		issue := m.exchange
		m.exchange = status(503)
		client := m.client()
		wantError(t, get(client, acme).err, "503", "try again")
		equal(t, "attempts", m.exchanges.Load(), 8)
		synctest.Wait()
		m.exchange = issue
		get(client, acme).want(t, 200)
	})
}

func TestFailuresInQuickSuccessionCauseAPause(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.exchange, m.cfg.Retry.MaxAttempts = status(503), 1
		client := m.client()
		for range 500 {
			wantError(t, get(client, acme).err, "503")
		}
		equal(t, "attempts", m.exchanges.Load(), 2)
	})
}

func TestQueuedCallsShareOneFailure(t *testing.T) {
	for _, deadSession := range []bool{false, true} {
		eachGrant(t, fmt.Sprint("dead session ", deadSession), func(t *testing.T, g grant) {
			m := g.mock()
			m.cfg.MaxConcurrent = 4
			client := m.client()
			if deadSession {
				get(client, acme).want(t, 200)
			}
			m.exchange, m.api = hang, status(401)
			m.exchanges.Store(0)
			start := time.Now()
			together(200, func(int) { wantError(t, get(client, acme).err, "token exchange failed") })
			equal(t, "within 30 s", time.Since(start) <= 30*time.Second, true)
			equal(t, "attempts", m.exchanges.Load(), 3)
		})
	}
}

func TestJoiningAFailingRenewalTakesNoLonger(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.exchange = inTurn(m.issue(`"expires_in":40`), hang)
		source := m.source()
		must(source.Token())
		time.Sleep(35 * time.Second)
		must(source.Token())
		time.Sleep(5 * time.Second)
		start := time.Now()
		_, err := source.Token()
		wantError(t, err, "token exchange failed")
		equal(t, "wait", time.Since(start), 27*time.Second)
	})
}

func TestTimeoutSaysWhatWasAwaited(t *testing.T) {
	for failure, respond := range map[string]httpmock.Responder{
		"503":          status(503),
		"no such host": httpmock.NewErrorResponder(&net.DNSError{Err: "no such host"}),
	} {
		eachGrant(t, failure, func(t *testing.T, g grant) {
			m := g.mock()
			m.exchange, m.cfg.MaxConcurrent = respond, 1
			m.cfg.Retry.MinWait = time.Second
			transport := m.transport()
			together(2, func(i int) {
				time.Sleep(time.Duration(i) * time.Second)
				err := get(&http.Client{Transport: transport, Timeout: time.Duration(5-2*i) * time.Second}, acme).err
				wantError(t, err, []string{"waiting for a token", "waiting for a slot"}[i], failure)
				equal(t, "a timeout", errors.Is(err, context.DeadlineExceeded) && os.IsTimeout(err), true)
			})
			time.Sleep(time.Minute) // for the exchange
		})
	}
}

func TestInvalidate(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.exchange = slow(10*time.Millisecond, m.exchange)
		source := m.source()
		source.Invalidate(nil)
		source.Invalidate(&oauth2.Token{})
		first := must(source.Token())
		source.Invalidate(nil)
		equal(t, "token", must(source.Token()).AccessToken, "session-1")
		together(50, func(i int) {
			time.Sleep(time.Duration(i) * time.Millisecond) // most come after the new token
			source.Invalidate(first)
			equal(t, "token", must(source.Token()).AccessToken, "session-2")
		})
		equal(t, "exchanges", m.exchanges.Load(), 2)
	})
}

func TestFailedRenewalIsNoAnswerForTheQueue(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.cfg.MaxConcurrent, m.cfg.Retry.MaxAttempts = 1, 1
		m.exchange = inTurn(m.exchange, slow(time.Second, status(503)), m.exchange)
		revoke := revocable(m)
		m.api = slow(time.Second, m.api)
		client := m.client()
		get(client, acme).want(t, 200)
		time.Sleep(46 * time.Minute)
		time.AfterFunc(10*time.Second, revoke)
		together(20, func(int) { post(client, acme).want(t, 200) })
	})
}
