package workfrontauth_test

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
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// revocable makes m answer 401 to revoked sessions and to any URL with "bad" in it.
func revocable(m *mock) (revoke func()) {
	var revoked atomic.Int32 // the newest session that is dead
	m.api = func(req *http.Request) (*http.Response, error) {
		var n int32
		must(fmt.Sscanf(tokenOf(req), "session-%d", &n))
		if n <= revoked.Load() || strings.Contains(req.URL.String(), "bad") {
			return status(401)(req)
		}
		if req.URL.Path == "/broken" {
			return status(500)(req)
		}
		return status(200)(req)
	}
	return func() { revoked.Store(m.exchanges.Load()) }
}

// once returns a request whose body is too large to replay.
func once(method, url string) *http.Request {
	req := request(context.Background(), method, url, io.MultiReader())
	req.ContentLength = 2 * mib
	return req
}

func TestOneRevocationCostsOneExchange(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		revoke := revocable(m)
		client := m.client()
		get(client, acme)
		revoke()
		// The 401s trickle in, most of them after the new token.
		api := m.api
		var n atomic.Int64
		m.api = func(req *http.Request) (*http.Response, error) {
			return slow(time.Duration(n.Add(1))*time.Millisecond, api)(req)
		}
		together(100, func(int) { send(client, http.MethodPost, acme).want(t, 200) })
		equal(t, "exchanges", m.exchanges.Load(), 2)
	})
}

func TestRevocationsInARowEachRecoverAtOnce(t *testing.T) {
	upload := func(i int) *http.Request { return once(http.MethodPut, fmt.Sprint(acme, "/docu/", i)) }
	for name, meet := range map[string]func(t *testing.T, client *http.Client, i int){
		"a write": func(t *testing.T, client *http.Client, _ int) { send(client, http.MethodPost, acme).want(t, 200) },
		"a call that then fails": func(t *testing.T, client *http.Client, _ int) {
			send(client, http.MethodPost, acme+"/broken").want(t, 500)
		},
		"a new path": func(t *testing.T, client *http.Client, i int) {
			get(client, acme+"/"+strings.Repeat("x", i)).want(t, 200)
		},
		"an upload": func(t *testing.T, client *http.Client, i int) {
			do(client, upload(2*i)).want(t, 401)
			do(client, upload(2*i+1)).want(t, 200)
		},
	} {
		eachGrant(t, name, func(t *testing.T, g grant) {
			m := g.mock()
			m.cfg.Retry.MaxAttempts = 1 // the replay is no retry
			revoke := revocable(m)
			client := m.client()
			get(client, acme)
			start := time.Now()
			for i := range 20 {
				revoke()
				meet(t, client, i)
			}
			equal(t, "exchanges", m.exchanges.Load(), 21)
			equal(t, "wait", time.Since(start), 0)
		})
	}
}

func TestOnlyA401IsReplayedAndOnlyOnce(t *testing.T) {
	for code, sent := range map[int]int32{401: 2, 403: 1} {
		m := newMock()
		m.api = status(code)
		equal(t, "body", get(m.client(), acme).want(t, code).body, "body")
		equal(t, "calls", m.calls.Load(), sent)
		equal(t, "exchanges", m.exchanges.Load(), sent)
	}
}

func TestEndpointThatAlwaysAnswers401CausesNoStorm(t *testing.T) {
	letters := func(i int) string { return string([]byte{'g' + byte(i%20), 'g' + byte(i/20%20), 'g' + byte(i/400)}) }
	for name, bad := range map[string]func(i int) *http.Request{
		"one URL": func(int) *http.Request { return request(context.Background(), "GET", acme+"/bad", nil) },
		"many IDs": func(i int) *http.Request {
			return request(context.Background(), "GET", fmt.Sprint(acme, "/bad/", i), nil)
		},
		"many paths":                             func(i int) *http.Request { return request(context.Background(), "GET", acme+"/bad/"+letters(i), nil) },
		"no replay":                              func(int) *http.Request { return once("POST", acme+"/bad") },
		"no replay, on the good calls' endpoint": func(int) *http.Request { return once("GET", acme+"/task/bad1") },
	} {
		for g, workers := range map[grant]int{serverGrant: 1, jwtGrant: 10} {
			inBubble(t, fmt.Sprint(name, " by ", workers), func(t *testing.T) {
				m := g.mock()
				revoke := revocable(m)
				m.api = slow(10*time.Millisecond, m.api)
				client := m.client()
				together(workers, func(w int) {
					for i, end := w, time.Now().Add(time.Hour); time.Now().Before(end); i += workers {
						do(client, bad(i)).want(t, 401)
						get(client, fmt.Sprint(acme, "/task/", i)).want(t, 200)
						time.Sleep(time.Duration(workers) * time.Second)
					}
				})
				if n := m.exchanges.Load(); n > 30 {
					t.Errorf("%d exchanges in an hour", n)
				}
				for i := range 5 {
					revoke()
					get(client, fmt.Sprint(acme, "/task/", 1000+i)).want(t, 200)
				}
			})
		}
	}
}

func TestOneBadObjectAmongGoodOnes(t *testing.T) {
	m := newMock()
	revoke := revocable(m)
	client := m.client()
	for range 100 {
		get(client, acme+"/task/bad1").want(t, 401)
		get(client, acme+"/task/1").want(t, 200)
	}
	equal(t, "exchanges", m.exchanges.Load(), 3)
	revoke()
	get(client, acme+"/task/1").want(t, 200)
}

func TestNoStormWhenTheEvidenceIsMixed(t *testing.T) {
	for name, others := range map[string]httpmock.Responder{"200": status(200), "429": status(429), "502": status(502)} {
		eachGrant(t, "one answer in five is a "+name, func(t *testing.T, g grant) {
			m := g.mock()
			m.api = func(req *http.Request) (*http.Response, error) {
				if m.calls.Load()%5 == 0 {
					return others(req)
				}
				return status(401)(req)
			}
			m.cfg.Retry.MaxAttempts = 1
			client := m.client()
			for range 200 {
				send(client, http.MethodPost, acme)
			}
			equal(t, "a handful of exchanges", m.exchanges.Load() <= 5, true)
		})
	}
	eachGrant(t, "one answer in ten is a gateway's, for an hour", func(t *testing.T, g grant) {
		m := g.mock()
		m.api = func(req *http.Request) (*http.Response, error) {
			return status(map[bool]int{true: 503, false: 401}[m.calls.Load()%10 == 0])(req)
		}
		client := m.client()
		for range 3600 {
			post(client, acme)
			time.Sleep(time.Second)
		}
		equal(t, "at most 30 exchanges", m.exchanges.Load() <= 30, true)
	})
	eachGrant(t, "no caller stays for the replay", func(t *testing.T, g grant) {
		m := g.mock()
		m.api, m.exchange = status(401), slow(600*time.Millisecond, m.exchange)
		client := m.client()
		client.Timeout = 500 * time.Millisecond
		for range 100 {
			get(client, acme)
			time.Sleep(200 * time.Millisecond)
		}
		equal(t, "exchanges in a minute", m.exchanges.Load(), 6)
	})
}

func TestRecoveryAfterEverythingAnswered401(t *testing.T) {
	for name, heal := range map[string]func(*http.Client){
		"after a silence":      func(*http.Client) { time.Sleep(30 * time.Second) },
		"once the call worked": func(client *http.Client) { get(client, acme+"/task/1") },
		"once it is forgotten": func(client *http.Client) { time.Sleep(3 * time.Minute); get(client, acme+"/task/2") },
	} {
		eachGrant(t, name, func(t *testing.T, g grant) {
			m := g.mock()
			m.api = status(401)
			client := m.client()
			for range 50 {
				get(client, acme+"/task/1").want(t, 401)
			}
			revoke := revocable(m)
			heal(client)
			for range 3 {
				revoke()
				get(client, acme+"/task/1").want(t, 200)
			}
		})
	}
}

func TestRecoveryWhileAHealthProbePasses(t *testing.T) {
	for outage, within := range map[time.Duration]time.Duration{3 * time.Second: 30 * time.Second, time.Hour: 5 * time.Minute} {
		eachGrant(t, outage.String(), func(t *testing.T, g grant) {
			m := g.mock()
			revoke := revocable(m)
			healed, api := time.Now().Add(outage), m.api
			m.api = func(req *http.Request) (*http.Response, error) {
				if req.URL.Path == "/health" {
					return status(200)(req)
				}
				if time.Now().Before(healed.Add(time.Millisecond)) {
					revoke()
				}
				return api(req)
			}
			client := m.client()
			for get(client, acme+"/task/1").status != 200 {
				get(client, acme+"/health").want(t, 200)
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
		eachGrant(t, fmt.Sprint(seed), func(t *testing.T, g grant) {
			rng := rand.New(rand.NewPCG(seed, 0))
			m := g.mock()
			m.cfg.Retry.MaxAttempts = 1
			m.api = func(req *http.Request) (*http.Response, error) {
				if strings.HasPrefix(req.URL.Path, "/ok") || rng.IntN(100) < int(seed) {
					return status([]int{200, 404, 429, 502}[rng.IntN(4)])(req)
				}
				return status(401)(req)
			}
			client := m.client()
			exchanges, since := m.exchanges.Load(), time.Now()
			for range 300 {
				get(client, acme+"/ok")
				r := get(client, acme+"/"+strings.Repeat("x", rng.IntN(10)))
				if n := m.exchanges.Load(); n > exchanges {
					exchanges, since = n, time.Now()
				} else if r.status == 401 && time.Since(since) > 5*time.Minute {
					t.Fatalf("no new token for %v", time.Since(since))
				}
				time.Sleep(time.Duration(rng.IntN(20)) * time.Second)
			}
		})
	}
}

func TestStray401WhileTheExchangeIsDown(t *testing.T) {
	for name, down := range map[string]httpmock.Responder{"503": status(503), "refusal": status(400), "hang": hang} {
		eachGrant(t, name, func(t *testing.T, g grant) {
			m := g.mock()
			var healed atomic.Bool
			issue := m.exchange
			m.exchange = inTurn(issue, func(req *http.Request) (*http.Response, error) {
				if healed.Load() {
					return issue(req)
				}
				return down(req)
			})
			m.api = inTurn(status(401), echoSession)
			transport := m.transport()
			together(120, func(i int) {
				time.Sleep(time.Duration(i) * time.Second)
				client := &http.Client{Transport: transport}
				if i > 0 { // the first meets the 401, and waits for the exchange
					client.Timeout = 3 * time.Second
				}
				equal(t, "session", send(client, http.MethodPost, acme).want(t, 200).body, "session-1")
			})

			healed.Store(true)
			time.Sleep(time.Minute)
			must(transport.TokenSource().Token())
			synctest.Wait()
			equal(t, "replaced at last", must(transport.TokenSource().Token()).AccessToken != "session-1", true)
		})
	}
}

func TestDeadSessionWhileTheExchangeRefuses(t *testing.T) {
	m := newMock()
	m.exchange, m.api = inTurn(m.exchange, status(400)), status(401)
	wantError(t, get(m.client(), acme).err, "token exchange failed: 400")
}

func TestADayOfSteadyTraffic(t *testing.T) {
	for _, single := range []bool{false, true} {
		eachGrant(t, fmt.Sprint("single session ", single), func(t *testing.T, g grant) {
			const exchangeTime = 600 * time.Millisecond
			tenant := workfronttest.NewTenant(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
			tenant.SetSingleSession(single)
			tenant.SetSessionLifetime(time.Hour)
			cfg := g.config(tenant)
			cfg.Base = roundTripFunc(func(req *http.Request) (*http.Response, error) {
				if isExchange(req) {
					time.Sleep(exchangeTime)
				}
				return tenant.RoundTrip(req)
			})
			client := must(workfrontauth.NewClient(cfg))
			get(client, cfg.BaseURL()).want(t, 200)

			for end := time.Now().Add(24 * time.Hour); time.Now().Before(end) && !t.Failed(); time.Sleep(17 * time.Second) {
				start := time.Now()
				send(client, http.MethodPost, cfg.BaseURL()).want(t, 200)
				equal(t, "wait", time.Since(start), 0)
			}
			equal(t, "exchanges", tenant.Exchanges(), 32)
		})
	}
}

// The tenant ends the old session while its reply with the new one is on the way.
func TestCallsSurviveAnExchangeThatEndsTheirSession(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		var applied atomic.Int32
		tenant := workfronttest.NewTenant(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { applied.Add(1) }))
		tenant.SetSingleSession(true)
		tenant.SetSessionLifetime(10 * time.Second)
		cfg := g.config(tenant)
		cfg.Base = roundTripFunc(func(req *http.Request) (*http.Response, error) {
			time.Sleep(70 * time.Millisecond)
			defer time.Sleep(130 * time.Millisecond)
			return tenant.RoundTrip(req)
		})
		client := must(workfrontauth.NewClient(cfg))
		together(10, func(i int) {
			time.Sleep(time.Duration(i) * 19 * time.Millisecond)
			for range 200 {
				send(client, http.MethodPost, cfg.BaseURL()).want(t, 200)
			}
		})
		equal(t, "writes", applied.Load(), 2000)
		equal(t, "exchanges", tenant.Exchanges(), 6)
	})
}
