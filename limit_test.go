package workfrontauth_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/workfrontauth/workfrontauth"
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
	if isExchange(req) {
		return new(mock).issue(`"expires_in":3600`)(req)
	}
	c.travel()
	defer c.travel()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.inFlight >= c.limit() {
		c.rejected++
		return status(429)(req)
	}
	c.inFlight++
	c.peak = max(c.peak, c.inFlight)
	c.mu.Unlock()
	time.Sleep(serviceTime)
	c.mu.Lock()
	c.inFlight--
	return status(200)(req)
}

func (c *capped) travel() {
	c.mu.Lock()
	d := time.Duration((0.5 + c.rng.Float64()) * float64(c.latency))
	c.mu.Unlock()
	time.Sleep(d)
}

func (c *capped) client(ceiling int) *http.Client {
	cfg := newMock().cfg
	cfg.Base, cfg.Logger, cfg.MaxConcurrent = c, nil, ceiling
	return must(workfrontauth.NewClient(cfg))
}

// flood keeps 200 goroutines writing until so many calls are served, and
// returns how long that took. The stragglers' random waits are left out.
func flood(t *testing.T, calls int32, clients ...*http.Client) (took time.Duration) {
	t.Helper()
	var served atomic.Int32
	start := time.Now()
	together(200, func(i int) {
		for served.Load() < calls {
			send(clients[i%len(clients)], http.MethodPost, acme).want(t, 200)
			if served.Add(1) == calls {
				took = time.Since(start)
			}
		}
	})
	return took
}

func TestLimiterFindsTheCap(t *testing.T) {
	const calls = 3000
	for name, caps := range map[string][]int{"2": {2}, "10": {10}, "50": {50}, "moving": {10, 3, 30, 10}} {
		for _, n := range []int{1, 5} {
			inBubble(t, fmt.Sprint("cap ", name, " with ", n, " clients"), func(t *testing.T) {
				start := time.Now()
				capAt := func(d time.Duration) int { return caps[int(d/(2*time.Second))%len(caps)] }
				tenant := newCapped(func() int { return capAt(time.Since(start)) }, 200*time.Microsecond)
				clients := make([]*http.Client, n)
				for i := range clients {
					clients[i] = tenant.client(0)
				}
				took := flood(t, calls, clients...)

				capacity := 0
				for d := time.Duration(0); d < took; d += serviceTime {
					capacity += capAt(d)
				}
				used, rejected := calls/float64(capacity), float64(tenant.rejected)/calls
				t.Logf("capacity used %.2f, 429s per call %.3f", used, rejected)
				if n == 1 && (used < 0.85 || rejected > 0.15) || used < 0.75 || rejected > 0.40 {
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
		inBubble(t, name, func(t *testing.T) {
			limit := 2
			tenant := newCapped(func() int { return limit }, 0)
			client := tenant.client(0)
			flood(t, 200, client)
			limit = 1000
			rest(t, client)
			equal(t, "time for 200 calls", flood(t, 200, client), serviceTime)
		})
	}
}

func TestCeilingIsSharedAndNeverPassed(t *testing.T) {
	bubble(t, func(t *testing.T) {
		tenant := newCapped(func() int { return 1000 }, 0)
		client := tenant.client(3)
		flood(t, 300, client, &http.Client{Transport: client.Transport.(*workfrontauth.Transport).Wrap(tenant)})
		equal(t, "peak", tenant.peak, 3)
	})
}

func TestQueueIsInOrderAndUnderContexts(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.cfg.MaxConcurrent = 1
		var order string
		m.api = slow(time.Second, func(req *http.Request) (*http.Response, error) {
			order += req.URL.RawQuery
			return status(200)(req)
		})
		client := m.client()
		together(6, func(i int) {
			time.Sleep(time.Duration(i) * time.Millisecond)
			if i != 3 {
				get(client, fmt.Sprint(acme, "?", i)).want(t, 200)
				return
			}
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			start, body := time.Now(), &trackedBody{Reader: strings.NewReader("x")}
			err := do(client, request(ctx, http.MethodPost, acme, body)).err
			equal(t, "deadline error", errors.Is(err, context.DeadlineExceeded), true)
			equal(t, "wait", time.Since(start), time.Second)
			equal(t, "closings", body.closed.Load(), 1)
		})
		equal(t, "order", order, "01245")
	})
}

func TestRetryKeepsItsPlaceInTheQueue(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.cfg.MaxConcurrent = 1
		var order string
		answer := slow(time.Second, inTurn(status(429), status(200)))
		m.api = func(req *http.Request) (*http.Response, error) {
			order += req.URL.RawQuery
			return answer(req)
		}
		client := m.client()
		together(4, func(i int) {
			time.Sleep(time.Duration(i) * time.Millisecond)
			get(client, fmt.Sprint(acme, "?", i)).want(t, 200)
		})
		equal(t, "order", order, "01023")
	})
}

// If either held or needed the only slot, the bubble would report a deadlock.
func TestNeitherAnOpenBodyNorAnExchangeWedgesTheLimiter(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.cfg.MaxConcurrent = 1
		revoke := revocable(m)
		client := m.client()
		for range 3 {
			resp := must(client.Do(request(t.Context(), http.MethodGet, acme, nil)))
			defer resp.Body.Close()
			revoke()
		}
		equal(t, "exchanges", m.exchanges.Load(), 3)
	})
}

func TestSlowCallDoesNotHoldUpTheRestAfterA429(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.api = inTurn(status(429), slow(time.Hour, status(200)), status(200))
		client := m.client()
		go get(client, acme)
		time.Sleep(time.Second)
		start := time.Now()
		get(client, acme).want(t, 200)
		equal(t, "admitted within 5 s", time.Since(start) <= 5*time.Second, true)
		time.Sleep(time.Hour)
		synctest.Wait()
	})
}

func TestLongQueueAtTheCeilingAfterA429(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.cfg.MaxConcurrent = 2
		m.api = inTurn(status(429), slow(time.Minute, status(200)))
		client := m.client()
		start := time.Now()
		together(200, func(int) { get(client, acme).want(t, 200) })
		equal(t, "time", time.Since(start).Round(time.Minute), 100*time.Minute)
	})
}
