package scenario_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// The simulations of an overloaded queue are in the module compare.

// within makes a call that has so much time.
func within(t *testing.T, d time.Duration, client *http.Client, method, url string) Result {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), d)
	defer cancel()
	return Do(client, Request(ctx, t, method, url, nil))
}

// stuckClient returns a client of a tenant that answers 429 to /stuck, and serves the rest.
func stuckClient(t *testing.T) *http.Client {
	t.Helper()
	m := ServerGrant.Mock(t)
	m.API = func(req *http.Request) (*http.Response, error) {
		if req.URL.Path == "/stuck" {
			return Slow(40*time.Millisecond, Status(429))(req)
		}
		return Slow(340*time.Millisecond, Status(200))(req)
	}
	return m.Client()
}

func TestCallsThatOnlyEverGet429StarveNoOthers(t *testing.T) {
	for _, stuck := range []int{3, 5, 10} {
		InBubble(t, fmt.Sprint(stuck), func(t *testing.T) {
			client := stuckClient(t)
			Together(stuck+Size(300, 60), func(i int) {
				if i < stuck {
					Get(client, Acme+"/stuck").Want(t, 429)
					return
				}
				time.Sleep(time.Duration(i-stuck) * time.Second)
				within(t, 30*time.Second, client, http.MethodGet, Acme).Want(t, 200)
			})
		})
	}
}

// A deadline gives a stuck call a claim on every other turn, and shortens its pauses.
func TestStuckCallsWithDeadlinesStarveNoPatientOnes(t *testing.T) {
	for _, stuck := range []int{3, 10, 30} {
		InBubble(t, fmt.Sprint(stuck), func(t *testing.T) {
			client, seconds := stuckClient(t), Size(200, 60)
			end := time.Now().Add(time.Duration(seconds) * time.Second)
			Together(stuck+seconds, func(i int) {
				if i >= stuck {
					time.Sleep(time.Duration(i-stuck) * time.Second)
					within(t, 30*time.Second, client, http.MethodGet, Acme).Want(t, 200)
					return
				}
				for time.Now().Before(end) {
					within(t, 10*time.Second, client, http.MethodGet, Acme+"/stuck")
				}
			})
			time.Sleep(time.Second) // for the mock to finish an abandoned call
		})
	}
}

func TestQueueIsNotLetOutAllAtOnce(t *testing.T) {
	for name, tt := range map[string]struct {
		newCap int
		stall  time.Duration
		most   int
	}{"the cap rises": {20, 0, 60}, "the network stalls": {10, 10 * time.Second, 250}} {
		InBubble(t, name, func(t *testing.T) {
			changeAt, waiting := Size(20*time.Second, 5*time.Second), Size(3500, 400)
			tenant := workfronttest.NewTenant(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { time.Sleep(300 * time.Millisecond) }))
			tenant.SetMaxConcurrent(10)
			var (
				mu             sync.Mutex
				inFlight, peak int
			)
			cfg, start := tenant.ServerToServerConfig(), time.Now()
			track := func(change int) {
				mu.Lock()
				defer mu.Unlock()
				if inFlight += change; time.Since(start) >= changeAt {
					peak = max(peak, inFlight)
				}
			}
			cfg.Base = RoundTripFunc(func(req *http.Request) (*http.Response, error) {
				track(+1)
				defer track(-1)
				if time.Since(start) >= changeAt {
					tenant.SetMaxConcurrent(tt.newCap)
					time.Sleep(changeAt + tt.stall - time.Since(start))
				}
				time.Sleep(20 * time.Millisecond)
				defer time.Sleep(20 * time.Millisecond)
				return tenant.RoundTrip(req)
			})
			transport := Must(workfrontauth.NewTransport(cfg))(t)
			time.AfterFunc(changeAt, func() { Equal(t, "many calls wait", transport.Stats().Queued >= waiting, true) })
			Together(Size(4200, 600), func(int) { Post(&http.Client{Transport: transport}, cfg.BaseURL()).Want(t, 200) })
			if t.Logf("%d sent at once", peak); peak > tt.most {
				t.Fail()
			}
		})
	}
}

// Each call is late when it is sent, or nearly, but no other has a better claim.
func TestCallsThatShareADeadlineLoseNothingWhileThereIsTime(t *testing.T) {
	for name, ceiling := range map[string]int{"429s": 0, "MaxConcurrent": 10} {
		InBubble(t, name, func(t *testing.T) {
			tenant := workfronttest.NewTenant(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { time.Sleep(10 * time.Second) }))
			tenant.SetMaxConcurrent(10)
			cfg := tenant.ServerToServerConfig()
			cfg.MaxConcurrent = ceiling
			client := Must(workfrontauth.NewClient(cfg))(t)
			Together(300, func(int) { within(t, 330*time.Second, client, http.MethodPost, cfg.BaseURL()).Want(t, 200) })
		})
	}
}

// Neither API alone fills MaxConcurrent, so the calls wait in the queue for their sum.
func TestLateCallGoesLastAmongSeveralAPIs(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		m := ServerGrant.Mock(t)
		m.Cfg.MaxConcurrent, m.API = 2, Slow(10*time.Second, Status(200))
		client := m.Client()
		var answered atomic.Int32
		Together(5, func(i int) {
			time.Sleep(time.Duration(i) * time.Millisecond)
			url := []string{Core, Core, Acme + "/maestro/api", Acme + "/maestro/api", Core}[i]
			if i == 2 {
				err := within(t, 15*time.Second, client, http.MethodPost, url).Err
				Equal(t, "ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), true)
			} else if Post(client, url).Status == 200 {
				answered.Add(1)
			}
		})
		Equal(t, "calls sent, and answered", [2]int32{m.Calls.Load(), answered.Load()}, [2]int32{4, 4})
	})
}

func TestLone429SetsALimitOnlyIfASecondWouldBeCostly(t *testing.T) {
	for _, tt := range []struct {
		retryAfter         string
		maxAttempts, limit int
	}{{"", 0, 0}, {"1", 0, 1}, {"", 1, 1}, {"", 7, 1}, {"", 8, 0}} {
		EachGrant(t, fmt.Sprint(tt), func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.Cfg.Retry.MaxAttempts, m.API = tt.maxAttempts, InTurn(Status(429, "Retry-After", tt.retryAfter), Status(200))
			transport := m.Transport()
			Post(&http.Client{Transport: transport}, Core)
			Equal(t, "limit", transport.Stats().Limit, tt.limit)
		})
	}
}
