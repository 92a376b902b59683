package main

import (
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/workfrontauth/workfrontauth/workfronttest"
)

const ms, near, far = time.Millisecond, 20 * time.Millisecond, 150 * time.Millisecond

var scenarios = []scenario{
	{median: 300 * ms, replicas: 1, workers: 200, calls: 10_000, limit: 10, network: near},
	{median: 300 * ms, replicas: 5, workers: 200, calls: 10_000, limit: 10, network: near},
	{median: 300 * ms, replicas: 30, workers: 300, calls: 10_000, limit: 10, network: near},
	{median: 5000 * ms, replicas: 5, workers: 200, calls: 3000, limit: 10, network: near},
	{median: 5000 * ms, replicas: 30, workers: 60, calls: 3000, limit: 10, network: near},

	{median: 25 * ms, replicas: 5, workers: 200, calls: 10_000, limit: 10, network: near},
	{median: 20_000 * ms, replicas: 5, workers: 200, calls: 3000, limit: 10, network: near},
	{median: 1000 * ms, replicas: 5, workers: 50, calls: 3000, limit: 2, network: near},
	{median: 1000 * ms, replicas: 30, workers: 300, calls: 10_000, limit: 50, network: near},
	{median: 300 * ms, replicas: 5, workers: 200, calls: 10_000, limit: 10, network: far},
	{median: 300 * ms, replicas: 5, workers: 200, calls: 3000, limit: 10, network: near, neighbours: 10},
	{median: 5000 * ms, replicas: 5, workers: 200, calls: 1000, limit: 10, network: near, neighbours: 10},
}

func (sc scenario) String() string {
	s := fmt.Sprintf("%v, %d × %d workers, cap %d", sc.median, sc.replicas, sc.workers/sc.replicas, sc.limit)
	if sc.network != near {
		s += fmt.Sprintf(", %v away", sc.network)
	}
	if sc.neighbours > 0 {
		s += fmt.Sprintf(", %d neighbours", sc.neighbours)
	}
	return s
}

// sharing runs the scenarios on a virtual clock. Only a test can have one, and
// the testing package then ends the program, so this group must be the last.
func sharing() {
	simulate := func(t *testing.T) {
		for _, sc := range scenarios {
			for _, s := range []side{ours, defaultStack} {
				synctest.Test(t, func(*testing.T) {
					o := sc.run(s, 1)
					result := fmt.Sprintf("%d of %d lost, %.0f%% of capacity, %.2f 429s per call, least served %.2f",
						o.lost, sc.calls, 100*o.used, o.rejected, o.fairness)
					if sc.neighbours > 0 {
						result += fmt.Sprintf(", %.0f%% of the calls served", 100*o.ours)
					}
					row(sc.String(), s.name, result)
				})
			}
		}
		for window, name := range [...]string{workfronttest.FixedWindow: "fixed", workfronttest.SlidingWindow: "sliding"} {
			synctest.Test(t, func(*testing.T) {
				row("Planning, "+name+" window", oursServerToServer.name, planning(workfronttest.Window(window)))
			})
		}
	}
	everything := func(_, _ string) (bool, error) { return true, nil }
	testing.Main(everything, []testing.InternalTest{{Name: "share", F: simulate}}, nil, nil)
}

// planning sends 2,000 POSTs to the Planning API, and a core call each second.
func planning(window workfronttest.Window) string {
	const calls, workers, length = 2000, 200, 300 * ms
	var next, done, lost, rejected atomic.Int64
	tenant := workfronttest.NewTenant(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { time.Sleep(length) }))
	tenant.SetPlanningRate(200, window)
	cfg := tenant.ServerToServerConfig()
	cfg.Base = roundTripFunc(func(req *http.Request) (*http.Response, error) {
		time.Sleep(near)
		defer time.Sleep(near)
		resp, err := tenant.RoundTrip(req)
		if err == nil && resp.StatusCode == http.StatusTooManyRequests {
			rejected.Add(1)
		}
		return resp, err
	})
	client := ours.client(cfg)
	get(client, cfg.BaseURL())

	var (
		wg      sync.WaitGroup
		slowest time.Duration
	)
	wg.Go(func() {
		for ; done.Load() < calls; time.Sleep(time.Second) {
			began := time.Now()
			get(client, cfg.BaseURL())
			slowest = max(slowest, time.Since(began))
		}
	})
	start := time.Now()
	for range workers {
		wg.Go(func() {
			for ; next.Add(1) <= calls; done.Add(1) {
				if !succeeds(client, must(http.NewRequest(http.MethodPost, cfg.BaseURL()+"/maestro/api/v1/records", nil))) {
					lost.Add(1)
				}
			}
		})
	}
	wg.Wait()
	return fmt.Sprintf("%d lost in %v, %.2f 429s per call, core calls delayed by %v at most",
		lost.Load(), time.Since(start).Round(time.Second), float64(rejected.Load())/calls, slowest-length-2*near)
}
