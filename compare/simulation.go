package main

import (
	"math"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// A scenario is replicas that send POSTs to one busy tenant. It must run in a
// synctest bubble.
type scenario struct {
	median                   time.Duration // of the service times, which are log-normal with sigma 1
	replicas, workers, calls int           // the workers are spread evenly, and share the calls
	limit                    int           // the tenant's cap
	network                  time.Duration // each way
	neighbours               int           // workers with no limiter, who retry a 429 after a second
}

// An outcome is what came of a scenario.
type outcome struct {
	lost     int
	used     float64 // the share of the tenant's capacity, while calls were waiting for it
	rejected float64 // 429s per call
	fairness float64 // the least served replica's calls, as a share of an even split
	ours     float64 // the replicas' share of all calls served, beside the neighbours
}

// A simulation is the state of a running scenario.
type simulation struct {
	scenario
	tenant *workfronttest.Tenant

	mu                         sync.Mutex // guards the rest
	rng                        *rand.Rand
	started, finished          int
	lost, rejected, neighbours int
	served                     []int // by each replica, until the last call has started
	serving                    int
	changedAt, backlogEnd      time.Time
	busy                       time.Duration // slot time, until backlogEnd
}

func (sc scenario) run(s side, seed uint64) outcome {
	sim := &simulation{scenario: sc, rng: rand.New(rand.NewPCG(seed, 0)), served: make([]int, sc.replicas)}
	sim.tenant = workfronttest.NewTenant(http.HandlerFunc(sim.serve))
	sim.tenant.SetMaxConcurrent(sc.limit)
	sim.tenant.SetSessionLifetime(1000 * time.Hour)
	cfg := sim.tenant.Config()
	cfg.Base = roundTripFunc(sim.travel)
	post := func(client *http.Client, path string) bool {
		return succeeds(client, must(http.NewRequest(http.MethodPost, cfg.BaseURL()+path, strings.NewReader("{}"))))
	}

	var wg sync.WaitGroup
	start := time.Now()
	for replica := range sc.replicas {
		client := s.client(cfg)
		for range sc.workers / sc.replicas {
			wg.Go(func() {
				for sim.start() {
					sim.finish(replica, post(client, "/ours"))
				}
			})
		}
	}
	for range sc.neighbours {
		client := bareSession.client(cfg)
		wg.Go(func() {
			for !sim.isOver() {
				if !post(client, "/neighbour") {
					time.Sleep(time.Second)
				}
			}
		})
	}
	wg.Wait()

	total := 0
	for _, n := range sim.served {
		total += n
	}
	return outcome{
		lost:     sim.lost,
		used:     float64(sim.busy) / float64(sc.limit) / float64(sim.backlogEnd.Sub(start)),
		rejected: float64(sim.rejected) / float64(sc.calls),
		fairness: float64(slices.Min(sim.served)*sc.replicas) / float64(total),
		ours:     float64(sc.calls-sim.lost) / float64(sc.calls-sim.lost+sim.neighbours),
	}
}

func (sim *simulation) travel(req *http.Request) (*http.Response, error) {
	if req.URL.Path == exchangePath { // the default stack holds a mutex meanwhile, which stops a virtual clock
		return sim.tenant.RoundTrip(req)
	}
	time.Sleep(sim.network)
	defer time.Sleep(sim.network)
	resp, err := sim.tenant.RoundTrip(req)
	if err == nil && resp.StatusCode == http.StatusTooManyRequests && req.URL.Path == "/ours" {
		sim.mu.Lock()
		defer sim.mu.Unlock()
		sim.rejected++
	}
	return resp, err
}

func (sim *simulation) serve(_ http.ResponseWriter, r *http.Request) {
	sim.mu.Lock()
	sim.account(+1)
	if r.URL.Path != "/ours" {
		sim.neighbours++
	}
	took := time.Duration(float64(sim.median) * math.Exp(sim.rng.NormFloat64()))
	sim.mu.Unlock()

	time.Sleep(took)
	sim.mu.Lock()
	defer sim.mu.Unlock()
	sim.account(-1)
}

// account adds up the slot time so far, and changes the number of calls being
// served. The caller holds sim.mu.
func (sim *simulation) account(change int) {
	if sim.backlogEnd.IsZero() && sim.serving > 0 {
		sim.busy += time.Duration(sim.serving) * time.Since(sim.changedAt)
	}
	sim.serving, sim.changedAt = sim.serving+change, time.Now()
}

func (sim *simulation) start() bool {
	sim.mu.Lock()
	defer sim.mu.Unlock()
	sim.started++
	return sim.started <= sim.calls
}

func (sim *simulation) finish(replica int, ok bool) {
	sim.mu.Lock()
	defer sim.mu.Unlock()
	if !ok {
		sim.lost++
	} else if sim.started <= sim.calls {
		sim.served[replica]++
	}
	if sim.finished++; sim.finished == sim.calls-sim.limit {
		sim.account(0)
		sim.backlogEnd = time.Now()
	}
}

func (sim *simulation) isOver() bool {
	sim.mu.Lock()
	defer sim.mu.Unlock()
	return sim.finished == sim.calls
}
