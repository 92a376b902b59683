package scenario_test

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/testmock"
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
	upload := func(i int) *http.Request { return once(t, http.MethodPut, fmt.Sprint(Acme, "/docu/", i)) }
	for name, meet := range map[string]func(t *testing.T, client *http.Client, i int){
		"a write": func(t *testing.T, client *http.Client, _ int) { Send(client, http.MethodPost, Acme).Want(t, 200) },
		"a call that then fails": func(t *testing.T, client *http.Client, _ int) {
			Send(client, http.MethodPost, Acme+"/broken").Want(t, 500)
		},
		"a new path": func(t *testing.T, client *http.Client, i int) {
			Get(client, Acme+"/"+strings.Repeat("x", i)).Want(t, 200)
		},
		"an upload": func(t *testing.T, client *http.Client, i int) {
			Do(client, upload(2*i)).Want(t, 401)
			Do(client, upload(2*i+1)).Want(t, 200)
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

func TestEndpointThatAlwaysAnswers401CausesNoStorm(t *testing.T) {
	letters := func(i int) string { return string([]byte{'g' + byte(i%20), 'g' + byte(i/20%20), 'g' + byte(i/400)}) }
	for name, bad := range map[string]func(i int) *http.Request{
		"one URL": func(int) *http.Request { return Request(context.Background(), t, "GET", Acme+"/bad", nil) },
		"many IDs": func(i int) *http.Request {
			return Request(context.Background(), t, "GET", fmt.Sprint(Acme, "/bad/", i), nil)
		},
		"many paths": func(i int) *http.Request {
			return Request(context.Background(), t, "GET", Acme+"/bad/"+letters(i), nil)
		},
		"no replay":                              func(int) *http.Request { return once(t, "POST", Acme+"/bad") },
		"no replay, on the good calls' endpoint": func(int) *http.Request { return once(t, "GET", Acme+"/task/bad1") },
	} {
		for g, workers := range map[Grant]int{ServerGrant: 1, JWTGrant: 10} {
			InBubble(t, fmt.Sprint(name, " by ", workers), func(t *testing.T) {
				m := g.Mock(t)
				revoke := Revocable(m)
				m.API = Slow(10*time.Millisecond, m.API)
				client := m.Client()
				Together(workers, func(w int) {
					for i, end := w, time.Now().Add(time.Hour); time.Now().Before(end); i += workers {
						Do(client, bad(i)).Want(t, 401)
						Get(client, fmt.Sprint(Acme, "/task/", i)).Want(t, 200)
						time.Sleep(time.Duration(workers) * time.Second)
					}
				})
				if n := m.Exchanges.Load(); n > 30 {
					t.Errorf("%d exchanges in an hour", n)
				}
				for i := range 5 {
					revoke()
					Get(client, fmt.Sprint(Acme, "/task/", 1000+i)).Want(t, 200)
				}
			})
		}
	}
}

func TestOneBadObjectAmongGoodOnes(t *testing.T) {
	m := NewMock(t)
	revoke := Revocable(m)
	client := m.Client()
	for range 100 {
		Get(client, Acme+"/task/bad1").Want(t, 401)
		Get(client, Acme+"/task/1").Want(t, 200)
	}
	Equal(t, "exchanges", m.Exchanges.Load(), 3)
	revoke()
	Get(client, Acme+"/task/1").Want(t, 200)
}

func TestNoStormWhenTheEvidenceIsMixed(t *testing.T) {
	for name, others := range map[string]httpmock.Responder{"200": Status(200), "429": Status(429), "502": Status(502)} {
		EachGrant(t, "one answer in five is a "+name, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.API = func(req *http.Request) (*http.Response, error) {
				if m.Calls.Load()%5 == 0 {
					return others(req)
				}
				return Status(401)(req)
			}
			m.Cfg.Retry.MaxAttempts = 1
			client := m.Client()
			for range 200 {
				Send(client, http.MethodPost, Acme)
			}
			Equal(t, "a handful of exchanges", m.Exchanges.Load() <= 5, true)
		})
	}
	EachGrant(t, "one answer in ten is a gateway's, for an hour", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.API = func(req *http.Request) (*http.Response, error) {
			return Status(map[bool]int{true: 503, false: 401}[m.Calls.Load()%10 == 0])(req)
		}
		client := m.Client()
		for range 3600 {
			Post(client, Acme)
			time.Sleep(time.Second)
		}
		Equal(t, "at most 30 exchanges", m.Exchanges.Load() <= 30, true)
	})
	EachGrant(t, "no caller stays for the replay", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.API, m.Exchange = Status(401), Slow(600*time.Millisecond, m.Exchange)
		client := m.Client()
		client.Timeout = 500 * time.Millisecond
		for range 100 {
			Get(client, Acme)
			time.Sleep(200 * time.Millisecond)
		}
		Equal(t, "exchanges in a minute", m.Exchanges.Load(), 6)
	})
}

func TestRecoveryAfterEverythingAnswered401(t *testing.T) {
	for name, heal := range map[string]func(*http.Client){
		"after a silence":      func(*http.Client) { time.Sleep(30 * time.Second) },
		"once the call worked": func(client *http.Client) { Get(client, Acme+"/task/1") },
		"once it is forgotten": func(client *http.Client) { time.Sleep(3 * time.Minute); Get(client, Acme+"/task/2") },
	} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.API = Status(401)
			client := m.Client()
			for range 50 {
				Get(client, Acme+"/task/1").Want(t, 401)
			}
			revoke := Revocable(m)
			heal(client)
			for range 3 {
				revoke()
				Get(client, Acme+"/task/1").Want(t, 200)
			}
		})
	}
}

func TestRecoveryWhileAHealthProbePasses(t *testing.T) {
	for outage, within := range map[time.Duration]time.Duration{3 * time.Second: 30 * time.Second, time.Hour: 5 * time.Minute} {
		EachGrant(t, outage.String(), func(t *testing.T, g Grant) {
			m := g.Mock(t)
			revoke := Revocable(m)
			healed, api := time.Now().Add(outage), m.API
			m.API = func(req *http.Request) (*http.Response, error) {
				if req.URL.Path == "/health" {
					return Status(200)(req)
				}
				if time.Now().Before(healed.Add(time.Millisecond)) {
					revoke()
				}
				return api(req)
			}
			client := m.Client()
			for Get(client, Acme+"/task/1").Status != 200 {
				Get(client, Acme+"/health").Want(t, 200)
				if time.Sleep(500 * time.Millisecond); time.Since(healed) > within {
					t.Fatal("no recovery")
				}
			}
		})
	}
}

// Whatever came before, calls that meet only 401s get a new token within 5 minutes.
func TestNoAnswersHoldBackANewTokenForLong(t *testing.T) {
	for seed := range uint64(10) {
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
				} else if r.Status == 401 && time.Since(since) > 5*time.Minute {
					t.Fatalf("no new token for %v", time.Since(since))
				}
				time.Sleep(time.Duration(rng.IntN(20)) * time.Second)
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

			for end := time.Now().Add(24 * time.Hour); time.Now().Before(end) && !t.Failed(); time.Sleep(17 * time.Second) {
				start := time.Now()
				Send(client, http.MethodPost, cfg.BaseURL()).Want(t, 200)
				Equal(t, "wait", time.Since(start), 0)
			}
			Equal(t, "exchanges", tenant.Exchanges(), 32)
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
		Equal(t, "exchanges", tenant.Exchanges(), 6)
	})
}
