package scenario_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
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

const serviceTime = 25 * time.Millisecond

// A capped is a tenant that serves so many calls at a time, on a fake clock.
type capped struct {
	mu                       sync.Mutex
	rng                      *rand.Rand
	limit                    func() int
	latency                  time.Duration // each way, give or take half
	inFlight, peak, rejected int
}

func newCapped(limit func() int, latency time.Duration) *capped {
	return &capped{rng: rand.New(rand.NewPCG(3, 4)), limit: limit, latency: latency}
}

func (c *capped) RoundTrip(req *http.Request) (*http.Response, error) {
	if IsExchange(req) {
		return new(Mock).Issue(`"expires_in":3600`)(req)
	}
	c.travel()
	defer c.travel()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.inFlight >= c.limit() {
		c.rejected++
		return Status(429)(req)
	}
	c.inFlight++
	c.peak = max(c.peak, c.inFlight)
	c.mu.Unlock()
	time.Sleep(serviceTime)
	c.mu.Lock()
	c.inFlight--
	return Status(200)(req)
}

func (c *capped) travel() {
	c.mu.Lock()
	d := time.Duration((0.5 + c.rng.Float64()) * float64(c.latency))
	c.mu.Unlock()
	time.Sleep(d)
}

func (c *capped) client(t *testing.T, ceiling int) *http.Client {
	cfg := NewMock(t).Cfg
	cfg.Base, cfg.Logger, cfg.MaxConcurrent = c, nil, ceiling
	return Must(workfrontauth.NewClient(cfg))(t)
}

// flood keeps 200 goroutines writing until so many calls are served, and
// returns how long that took. The stragglers' random waits are left out.
func flood(t *testing.T, calls int32, clients ...*http.Client) (took time.Duration) {
	t.Helper()
	var served atomic.Int32
	start := time.Now()
	Together(200, func(i int) {
		for served.Load() < calls {
			Send(clients[i%len(clients)], http.MethodPost, Acme).Want(t, 200)
			if served.Add(1) == calls {
				took = time.Since(start)
			}
		}
	})
	return took
}

func TestLimiterFindsTheCap(t *testing.T) {
	for name, caps := range map[string][]int{"2": {2}, "10": {10}, "50": {50}, "moving": {10, 3, 30, 10}} {
		for _, n := range []int{1, 5} {
			InBubble(t, fmt.Sprint("cap ", name, " with ", n, " clients"), func(t *testing.T) {
				start := time.Now()
				capAt := func(d time.Duration) int { return caps[int(d/(2*time.Second))%len(caps)] }
				tenant := newCapped(func() int { return capAt(time.Since(start)) }, 200*time.Microsecond)
				clients := make([]*http.Client, n)
				for i := range clients {
					clients[i] = tenant.client(t, 0)
				}
				calls := 3000.0
				if len(caps) > 1 { // each rise is found at a random time, so it takes many to judge
					calls *= 10
				}
				calls = Size(calls, 300)
				took := flood(t, int32(calls), clients...)

				capacity := 0
				for d := time.Duration(0); d < took; d += serviceTime {
					capacity += capAt(d)
				}
				used, rejected := calls/float64(capacity), float64(tenant.rejected)/calls
				t.Logf("capacity used %.2f, 429s per call %.3f", used, rejected)
				if !Short && (used < 0.7 || rejected > 0.5) {
					t.Fail()
				}
			})
		}
	}
}

func TestLimiterOpensUpAgain(t *testing.T) {
	for name, rest := range map[string]func(*testing.T, *http.Client){
		"under load": func(t *testing.T, client *http.Client) { t.Helper(); flood(t, 600, client) },
		"when idle":  func(*testing.T, *http.Client) { time.Sleep(time.Minute) },
	} {
		InBubble(t, name, func(t *testing.T) {
			limit := 2
			tenant := newCapped(func() int { return limit }, 0)
			client := tenant.client(t, 0)
			flood(t, 200, client)
			limit = 1000
			rest(t, client)
			Equal(t, "200 calls are soon served", flood(t, 200, client) < 10*serviceTime, true)
		})
	}
}

func TestCeilingIsSharedAndNeverPassed(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		tenant := newCapped(func() int { return 1000 }, 0)
		client := tenant.client(t, 3)
		flood(t, 300, client, &http.Client{Transport: client.Transport.(*workfrontauth.Transport).Wrap(tenant)})
		Equal(t, "peak", tenant.peak, 3)
	})
}

func TestQueueIsInOrderAndUnderContexts(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Cfg.MaxConcurrent = 1
		var order string
		m.API = Slow(time.Second, func(req *http.Request) (*http.Response, error) {
			order += req.URL.RawQuery
			return Status(200)(req)
		})
		client := m.Client()
		Together(6, func(i int) {
			time.Sleep(time.Duration(i) * time.Millisecond)
			if i != 3 {
				Get(client, fmt.Sprint(Acme, "?", i)).Want(t, 200)
				return
			}
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			start, body := time.Now(), &TrackedBody{Reader: strings.NewReader("x")}
			err := Do(client, Request(ctx, t, http.MethodPost, Acme, body)).Err
			Equal(t, "deadline error", errors.Is(err, context.DeadlineExceeded), true)
			Equal(t, "wait", time.Since(start), time.Second)
			Equal(t, "closings", body.Closed.Load(), 1)
		})
		Equal(t, "order", order, "01245")
	})
}

func TestRetryKeepsItsPlaceInTheQueue(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Cfg.MaxConcurrent = 1
		var order string
		answer := Slow(time.Second, InTurn(Status(429), Status(200)))
		m.API = func(req *http.Request) (*http.Response, error) {
			order += req.URL.RawQuery
			return answer(req)
		}
		client := m.Client()
		Together(4, func(i int) {
			time.Sleep(time.Duration(i) * time.Millisecond)
			Get(client, fmt.Sprint(Acme, "?", i)).Want(t, 200)
		})
		Equal(t, "order", order, "01023")
	})
}

// If either held or needed the only slot, the bubble would report a deadlock.
func TestNeitherAnOpenBodyNorAnExchangeWedgesTheLimiter(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Cfg.MaxConcurrent = 1
		revoke := Revocable(m)
		client := m.Client()
		for range 3 {
			resp := Must(client.Do(Request(t.Context(), t, http.MethodGet, Acme, nil)))(t)
			defer resp.Body.Close()
			revoke()
		}
		Equal(t, "exchanges", m.Exchanges.Load(), 3)
	})
}

func TestSlowCallDoesNotHoldUpTheRestAfter429s(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.API = InTurn(Status(429), Status(429), Slow(time.Hour, Status(200)), Status(200))
		client := m.Client()
		go Get(client, Acme)
		time.Sleep(time.Second)
		start := time.Now()
		Get(client, Acme).Want(t, 200)
		Equal(t, "admitted within 5 s", time.Since(start) <= 5*time.Second, true)
		time.Sleep(time.Hour)
		synctest.Wait()
	})
}

func TestLongQueueAtTheCeilingAfter429s(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Cfg.MaxConcurrent = 2
		m.API = InTurn(Status(429), Status(429), Slow(time.Minute, Status(200)))
		client := m.Client()
		start := time.Now()
		Together(200, func(int) { Get(client, Acme).Want(t, 200) })
		Equal(t, "time", time.Since(start).Round(time.Minute), 100*time.Minute)
	})
}

func TestA429IsAPlaceInAQueue(t *testing.T) {
	crowd := Size(50, 10)
	for _, tt := range []struct {
		name, retryAfter string
		calls, ceiling   int
	}{
		{"a lone call", "", 1, 0},
		{"a crowd", "", crowd, 0},
		{"a crowd behind a ceiling", "", crowd, 2},
		{"a long Retry-After", "100", 1, 0},
		{"a crowd with Retry-After", "50", crowd, 2},
	} {
		for busy, want := range map[time.Duration]int{13 * time.Minute: 200, time.Hour: 429} {
			EachGrant(t, fmt.Sprint(tt.name, " for ", busy), func(t *testing.T, g Grant) {
				m, start := g.Mock(t), time.Now()
				m.Cfg.MaxConcurrent = tt.ceiling
				m.API = Slow(40*time.Millisecond, func(req *http.Request) (*http.Response, error) {
					if time.Since(start) < busy {
						return Status(429, "Retry-After", tt.retryAfter)(req)
					}
					return Status(200)(req)
				})
				client := m.Client()
				Together(tt.calls, func(int) {
					// Behind a ceiling, the retries keep the other calls from ever being sent.
					if r := Post(client, Acme); want == 200 || tt.ceiling == 0 || !errors.Is(r.Err, workfrontauth.ErrNotApplied) {
						Equal(t, "body", r.Want(t, want).Body, "body")
					}
					if took := time.Since(start); took < 13*time.Minute || took > 20*time.Minute {
						t.Errorf("took %v", took)
					}
				})
				Equal(t, "warnings", strings.Count(m.Log.String(), "waiting long"), 1)
				Equal(t, "a calm pace", m.Calls.Load() < 2*15*60, true)
			})
		}
	}
}

func TestLast429IsWholeOrSaysThatItIsNot(t *testing.T) {
	sized := func(n int) httpmock.Responder { return httpmock.NewStringResponder(429, strings.Repeat("x", n)) }
	for name, tt := range map[string]struct {
		respond httpmock.Responder
		size    int
		err     error
	}{
		"16 KiB":  {sized(16 << 10), 16 << 10, nil},
		"larger":  {sized(16<<10 + 1), 16 << 10, io.ErrUnexpectedEOF},
		"stalled": {Stalled(429), 0, io.ErrUnexpectedEOF},
	} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.Cfg.MaxConcurrent = 1
			m.API = InTurn(Slow(time.Second, tt.respond), Slow(time.Hour, Status(200)))
			client := m.Client()
			Together(2, func(i int) {
				time.Sleep(time.Duration(i) * time.Millisecond) // the second takes the slot
				if r := Post(client, Acme); i == 0 {
					Equal(t, "status", r.Status, 429)
					Equal(t, "size", len(r.Body), tt.size)
					Equal(t, "error", errors.Is(r.Err, tt.err), true)
				}
			})
		})
	}
}

func TestCallThatIsNeverSentGivesUpToo(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Cfg.MaxConcurrent = 1
		m.API = InTurn(Status(429), Slow(time.Hour, Status(200)))
		client := m.Client()
		Together(2, func(i int) {
			time.Sleep(time.Duration(i) * time.Second)
			if start, r := time.Now(), Post(client, Acme); i == 1 {
				WantError(t, r.Err, "nothing but 429 for 15 minutes")
				Equal(t, "wait", time.Since(start), 15*time.Minute)
			}
		})
	})
}

func TestCallThatEndsInTheQueueNamesThe429s(t *testing.T) {
	for first, named := range map[int]bool{429: true, 200: false} {
		InBubble(t, fmt.Sprint(first), func(t *testing.T) {
			m := ServerGrant.Mock(t)
			m.Cfg.MaxConcurrent, m.Cfg.Retry.MaxAttempts = 1, 1
			m.API = InTurn(Status(first), Slow(time.Minute, Status(200)))
			client := m.Client()
			Post(client, Acme).Want(t, first)
			Together(2, func(i int) {
				if i == 0 {
					Post(client, Acme).Want(t, 200)
					return
				}
				time.Sleep(10 * time.Second)
				ctx, cancel := context.WithTimeout(t.Context(), time.Second)
				defer cancel()
				err := Do(client, Request(ctx, t, http.MethodPost, Acme, nil)).Err
				WantError(t, err, "waiting for a slot")
				Equal(t, "names the 429", strings.Contains(err.Error(), "429"), named)
			})
		})
	}
}

func TestQueueThatMovesLosesNothing(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		tenant := workfronttest.NewTenant(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { time.Sleep(20 * time.Second) }))
		tenant.SetMaxConcurrent(2)
		cfg := g.Config(tenant)
		client := Must(workfrontauth.NewClient(cfg))(t)
		Together(Size(300, 100), func(int) { Post(client, cfg.BaseURL()).Want(t, 200) }) // for over 50 minutes, or 16
	})
}

func TestCallThatAlwaysGets429DoesNotStopTheRest(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		m := JWTGrant.Mock(t)
		m.Cfg.Logger = nil
		m.API = func(req *http.Request) (*http.Response, error) {
			if req.URL.Path == "/bad" {
				return Slow(time.Second, Status(429))(req)
			}
			return Slow(5*time.Second, Status(200))(req)
		}
		client, start := m.Client(), time.Now()
		var (
			ended  atomic.Bool
			served atomic.Int32
		)
		Together(21, func(i int) {
			if i == 0 {
				Get(client, Acme+"/bad").Want(t, 429)
				ended.Store(true)
			}
			for ; !ended.Load() && time.Since(start) < 2*time.Hour; served.Add(1) {
				Get(client, Acme).Want(t, 200)
			}
		})
		if took := time.Since(start); took > 45*time.Minute || served.Load() < 300 {
			t.Errorf("%d calls served in %v", served.Load(), took)
		}
	})
}

func TestPlanningRateIsApartFromTheCoreCap(t *testing.T) {
	for _, tt := range []struct {
		window           workfronttest.Window
		workers, ceiling int
	}{
		{workfronttest.FixedWindow, 50, 0}, {workfronttest.SlidingWindow, 2000, 0}, {workfronttest.SlidingWindow, 200, 4},
	} {
		InBubble(t, fmt.Sprint(tt), func(t *testing.T) {
			const length = 250 * time.Millisecond
			minutes := time.Duration(Size(10, 3))
			calls := 200 * int32(minutes)
			var inFlight, next, done atomic.Int32
			tenant := workfronttest.NewTenant(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
				defer inFlight.Add(-1)
				Equal(t, "within the ceiling", int(inFlight.Add(1)) <= tt.ceiling || tt.ceiling == 0, true)
				time.Sleep(length)
			}))
			tenant.SetPlanningRate(200, tt.window)
			cfg := tenant.ServerToServerConfig()
			cfg.MaxConcurrent = tt.ceiling
			cfg.Base = RoundTripFunc(func(req *http.Request) (*http.Response, error) {
				time.Sleep(10 * time.Millisecond)
				return tenant.RoundTrip(req)
			})
			client, start := Must(workfrontauth.NewClient(cfg))(t), time.Now()
			Together(min(tt.workers, int(calls))+1, func(i int) {
				for i > 0 && next.Add(1) <= calls {
					Post(client, cfg.BaseURL()+"/maestro/api/v1/records").Want(t, 200)
					done.Add(1)
				}
				for i == 0 && done.Load() < calls {
					time.Sleep(2 * time.Second)
					began := time.Now()
					Get(client, cfg.BaseURL()).Want(t, 200)
					// Behind a full ceiling, a core call gets the next slot.
					Equal(t, "a core call is not held up", time.Since(began) <= time.Duration(1+min(tt.ceiling, 1))*(length+10*time.Millisecond), true)
				}
			})
			if took := time.Since(start); took < (minutes-2)*time.Minute || took > (minutes+1)*time.Minute {
				t.Errorf("took %v", took)
			}

			time.Sleep(2 * time.Minute)
			start = time.Now()
			Together(4, func(int) { Post(client, cfg.BaseURL()+"/maestro/api/v1/records").Want(t, 200) })
			Equal(t, "a burst once the limit is dropped", time.Since(start), length+10*time.Millisecond)
		})
	}
}

func TestSlow429DoesNotThrottleForLong(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		m := JWTGrant.Mock(t)
		m.API = InTurn(Status(429), Slow(25*time.Second, Status(429)), Slow(time.Second, Status(200)))
		client := m.Client()
		Get(client, Acme).Want(t, 200)
		start := time.Now()
		Together(50, func(int) {
			for range 10 {
				Get(client, Acme).Want(t, 200)
			}
		})
		Equal(t, "soon at full speed", time.Since(start) < 25*time.Second, true)
	})
}
