package scenario_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// once returns a request whose body is too large to replay.
func once(t *testing.T, method, url string) *http.Request {
	req := Request(context.Background(), t, method, url, io.MultiReader())
	req.ContentLength = 2 * MiB
	return req
}

func TestOneRevocationCostsOneExchange(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		revoke := Revocable(m)
		client := m.Client()
		Get(client, Acme)
		revoke()
		// The 401s trickle in, most of them after the new token.
		api := m.API
		var n atomic.Int64
		m.API = func(req *http.Request) (*http.Response, error) {
			return Slow(time.Duration(n.Add(1))*time.Millisecond, api)(req)
		}
		Together(100, func(int) { Send(client, http.MethodPost, Acme).Want(t, 200) })
		Equal(t, "exchanges", m.Exchanges.Load(), 2)
	})
}

func TestRevocationsInARowEachRecoverAtOnce(t *testing.T) {
	for name, meet := range map[string]func(t *testing.T, client *http.Client, i int){
		"a write": func(t *testing.T, client *http.Client, _ int) { Send(client, http.MethodPost, Acme).Want(t, 200) },
		"a call that then fails": func(t *testing.T, client *http.Client, _ int) {
			Send(client, http.MethodPost, Acme+"/broken").Want(t, 502)
		},
		"a new path": func(t *testing.T, client *http.Client, i int) {
			Get(client, Acme+"/"+strings.Repeat("x", i)).Want(t, 200)
		},
	} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.Cfg.Retry.MaxAttempts = 1 // the replay is no retry
			revoke := Revocable(m)
			client := m.Client()
			Get(client, Acme)
			start := time.Now()
			for i := range 20 {
				revoke()
				meet(t, client, i)
			}
			Equal(t, "exchanges", m.Exchanges.Load(), 21)
			Equal(t, "wait", time.Since(start), 0)
		})
	}
}

func TestOnlyA401IsReplayedAndOnlyOnce(t *testing.T) {
	for code, sent := range map[int]int32{401: 2, 403: 1} {
		m := NewMock(t)
		m.API = Status(code)
		Equal(t, "body", Get(m.Client(), Acme).Want(t, code).Body, "body")
		Equal(t, "calls", m.Calls.Load(), sent)
		Equal(t, "exchanges", m.Exchanges.Load(), sent)
	}
}

func TestBodyThatCannotBeReplayedStillReplacesTheToken(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		revoke := Revocable(m)
		client := m.Client()
		Get(client, Acme)
		revoke()
		Do(client, once(t, http.MethodPut, Acme)).Want(t, 401)
		Do(client, once(t, http.MethodPut, Acme)).Want(t, 200)
	})
}

func TestEndpointThatAlwaysAnswers401CausesNoStorm(t *testing.T) {
	for name, bad := range map[string]func(t *testing.T, i int) *http.Request{
		"many paths": func(t *testing.T, i int) *http.Request {
			return Request(t.Context(), t, "GET", fmt.Sprint(Acme, "/bad/", i, "?name=private"), nil)
		},
		"no replay": func(t *testing.T, _ int) *http.Request { return once(t, "POST", Acme+"/bad/") },
	} {
		for g, workers := range map[Grant]int{ServerGrant: 1, JWTGrant: 10} {
			InBubble(t, fmt.Sprint(name, " by ", workers), func(t *testing.T) {
				m := g.Mock(t)
				Revocable(m)
				m.API = Slow(10*time.Millisecond, m.API)
				client, span := m.Client(), Size(time.Hour, 6*time.Minute)
				Together(workers, func(w int) {
					for i, end := w, time.Now().Add(span); time.Now().Before(end); i += workers {
						Do(client, bad(t, i)).Want(t, 401)
						Get(client, fmt.Sprint(Acme, "/task/", i)).Want(t, 200)
						time.Sleep(time.Duration(workers) * time.Second)
					}
				})
				if n := m.Exchanges.Load(); n > 1+10+int32(span/(30*time.Second)) {
					t.Errorf("%d exchanges in %v", n, span)
				}
				warnings := regexp.MustCompile(`WARN.*another environment.*this kind of token.*path=/bad/`).FindAllString(m.Log.String(), -1)
				if len(warnings) == 0 || len(warnings) > int(m.Exchanges.Load()) {
					t.Errorf("%d warnings", len(warnings))
				}
				Omits(t, m.Log.String(), "private")
			})
		}
	}
}

func TestNewTokenThatDoesNotCureA401IsWarnedOfAtOnce(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		const warning = "a new token did not cure a 401"
		m := g.Mock(t)
		revoke := Revocable(m)
		m.API = Slow(time.Second, m.API)
		client := m.Client()
		Get(client, Acme).Want(t, 200)
		revoke()
		Get(client, Acme).Want(t, 200)
		Omits(t, m.Log.String(), warning)

		Together(20, func(int) { Get(client, Acme+"/bad").Want(t, 401) })
		Equal(t, "warnings", strings.Count(m.Log.String(), warning), 1)
	})
}

func TestReplayUsesTheCurrentTokenWhileTheRationIsSpent(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.API = Status(401)
		transport := m.Transport()
		client := &http.Client{Transport: transport}
		for range 50 {
			Get(client, Acme).Want(t, 401)
		}
		Equal(t, "Unauthorized", transport.Stats().Unauthorized, 100)
		current := Must(transport.TokenSource().Token())(t).AccessToken
		m.API = InTurn(Status(401), EchoSession)
		Equal(t, "the replay's token", Post(client, Acme).Want(t, 200).Body, current)

		m.API = Status(401)
		Get(client, Acme).Want(t, 401)
		Equal(t, "the token after that replay, which earns no new one", Must(transport.TokenSource().Token())(t).AccessToken, current)
	})
}

// It reads each task once, and one task in 50 answers 401 to any token.
func TestCrawlerRecoversWithin30Seconds(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		revoke := Revocable(m)
		m.API = Slow(100*time.Millisecond, m.API)
		client, lastServed := m.Client(), time.Now()
		for i := range Size(10_000, 1500) {
			if i%1013 == 0 {
				revoke()
			}
			if Get(client, fmt.Sprint(Acme, "/task/", map[bool]string{true: "bad"}[i%50 == 0], i)).Status == 200 {
				lastServed = time.Now()
			} else if time.Since(lastServed) > 31*time.Second {
				t.Fatalf("task %d fails after %v", i, time.Since(lastServed))
			}
		}
	})
}

// Whatever came before, calls that meet only 401s get a new token within 30 seconds.
func TestNoAnswersHoldBackANewTokenForLong(t *testing.T) {
	for seed := uint64(0); seed < 10; seed += Size[uint64](1, 9) {
		EachGrant(t, fmt.Sprint(seed), func(t *testing.T, g Grant) {
			rng := rand.New(rand.NewPCG(seed, 0))
			m := g.Mock(t)
			m.Cfg.Retry.MaxAttempts = 1
			m.API = func(req *http.Request) (*http.Response, error) {
				if strings.HasPrefix(req.URL.Path, "/ok") || rng.IntN(100) < int(seed) {
					return Status([]int{200, 404, 429, 502}[rng.IntN(4)])(req)
				}
				return Status(401)(req)
			}
			client := m.Client()
			exchanges, since := m.Exchanges.Load(), time.Now()
			for range 300 {
				Get(client, Acme+"/ok")
				r := Get(client, Acme+"/"+strings.Repeat("x", rng.IntN(10)))
				if n := m.Exchanges.Load(); n > exchanges {
					exchanges, since = n, time.Now()
				} else if r.Status == 401 && time.Since(since) >= 30*time.Second {
					t.Fatalf("no new token for %v", time.Since(since))
				}
				time.Sleep(time.Duration(rng.IntN(5)) * time.Second)
			}
		})
	}
}

func TestStray401WhileTheExchangeIsDown(t *testing.T) {
	for name, down := range map[string]httpmock.Responder{"503": Status(503), "refusal": Status(400), "hang": Hang} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			var healed atomic.Bool
			issue := m.Exchange
			m.Exchange = InTurn(issue, func(req *http.Request) (*http.Response, error) {
				if healed.Load() {
					return issue(req)
				}
				return down(req)
			})
			m.API = InTurn(Status(401), EchoSession)
			transport := m.Transport()
			Together(120, func(i int) {
				time.Sleep(time.Duration(i) * time.Second)
				client := &http.Client{Transport: transport}
				if i > 0 { // the first meets the 401, and waits for the exchange
					client.Timeout = 3 * time.Second
				}
				Equal(t, "session", Send(client, http.MethodPost, Acme).Want(t, 200).Body, "session-1")
			})

			healed.Store(true)
			time.Sleep(time.Minute)
			Must(transport.TokenSource().Token())(t)
			synctest.Wait()
			Equal(t, "replaced at last", Must(transport.TokenSource().Token())(t).AccessToken != "session-1", true)
		})
	}
}

func TestDeadSessionWhileTheExchangeRefuses(t *testing.T) {
	m := NewMock(t)
	m.Exchange, m.API = InTurn(m.Exchange, Status(400)), Status(401)
	WantError(t, Get(m.Client(), Acme).Err, "token exchange failed: 400")
}

func TestReplayThatGetsNoTokenIsNotSent(t *testing.T) {
	for name, tt := range map[string]struct {
		callTakes time.Duration
		exchange  httpmock.Responder
		says      string
	}{
		"the old token has expired": {2 * time.Hour, Status(400), "token exchange failed: 400"},
		"the call is out of time":   {0, Hang, "waiting for a token"},
	} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			defer time.Sleep(time.Minute) // The exchange outlives the call.
			m := g.Mock(t)
			m.Exchange, m.API = InTurn(m.Exchange, tt.exchange), Slow(tt.callTakes, Status(401))
			ctx, cancel := context.WithTimeout(t.Context(), tt.callTakes+5*time.Second)
			defer cancel()
			err := Do(m.Client(), Request(ctx, t, http.MethodPost, Acme, nil)).Err
			WantError(t, err, tt.says)
			Equal(t, "ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), true)
			Equal(t, "calls", m.Calls.Load(), 1)
		})
	}
}

func TestADayOfSteadyTraffic(t *testing.T) {
	for _, single := range []bool{false, true} {
		EachGrant(t, fmt.Sprint("single session ", single), func(t *testing.T, g Grant) {
			const exchangeTime = 600 * time.Millisecond
			tenant := workfronttest.NewTenant(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
			tenant.SetSingleSession(single)
			tenant.SetSessionLifetime(time.Hour)
			cfg := g.Config(tenant)
			cfg.Base = RoundTripFunc(func(req *http.Request) (*http.Response, error) {
				if IsExchange(req) {
					time.Sleep(exchangeTime)
				}
				return tenant.RoundTrip(req)
			})
			client := Must(workfrontauth.NewClient(cfg))(t)
			Get(client, cfg.BaseURL()).Want(t, 200)

			hours := Size(24, 3)
			for end := time.Now().Add(time.Duration(hours) * time.Hour); time.Now().Before(end) && !t.Failed(); time.Sleep(17 * time.Second) {
				start := time.Now()
				Send(client, http.MethodPost, cfg.BaseURL()).Want(t, 200)
				Equal(t, "wait", time.Since(start), 0)
			}
			Equal(t, "one or two tokens an hour", tenant.Exchanges() >= hours && tenant.Exchanges() <= 2*hours, true)
		})
	}
}

// The tenant ends the old session while its reply with the new one is on the way.
func TestCallsSurviveAnExchangeThatEndsTheirSession(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		var applied atomic.Int32
		tenant := workfronttest.NewTenant(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { applied.Add(1) }))
		tenant.SetSingleSession(true)
		tenant.SetSessionLifetime(10 * time.Second)
		cfg := g.Config(tenant)
		cfg.Base = RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			time.Sleep(70 * time.Millisecond)
			defer time.Sleep(130 * time.Millisecond)
			return tenant.RoundTrip(req)
		})
		client := Must(workfrontauth.NewClient(cfg))(t)
		Together(10, func(i int) {
			time.Sleep(time.Duration(i) * 19 * time.Millisecond)
			for range 200 {
				Send(client, http.MethodPost, cfg.BaseURL()).Want(t, 200)
			}
		})
		Equal(t, "writes", applied.Load(), 2000)
		Equal(t, "a token for each lifetime, and no storm", tenant.Exchanges() >= 4 && tenant.Exchanges() <= 8, true)
	})
}
