package main

import (
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// firstBurst is the time in which replicas that start together first meet the cap.
const firstBurst = 10 * time.Second

// A scenario is replicas that send POSTs to one busy tenant. It must run in a
// synctest bubble.
type scenario struct {
	median                   time.Duration // the median service time; the times are log-normal with sigma 1
	replicas, workers, calls int           // the workers are spread evenly, and share the calls
	limit                    int           // the tenant's cap
	network                  time.Duration // each way
	neighbours               int           // workers with no limiter, who retry a 429 after a second
	maxConcurrent            int           // for each replica
	seed                     uint64        // for the service times
}

// An outcome is what came of a scenario.
type outcome struct {
	lost      int
	used      float64 // the share of the tenant's capacity, while calls were waiting for it
	perCall   float64 // 429s
	perSecond float64 // 429s to the replica that got most, after the first burst
	fairness  float64 // the least served replica's calls, as a share of an even split
	ours      float64 // the replicas' share of all calls served, beside the neighbours
	slowest   time.Duration
}

// A simulation is the state of a running scenario.
type simulation struct {
	scenario
	began  time.Time
	tenant *busyTenant
	others atomic.Int64 // the neighbours' calls that were served

	mu                sync.Mutex // guards the rest
	started, finished int
	lost, rejected    int
	slowest           time.Duration
	served            []int // the calls served for each replica, until the last call has started
	lateRejections    []int // each replica's 429s, from the first burst until backlogEnd
	backlogEnd        time.Time
	busy              time.Duration // slot time, until backlogEnd
}

func (sc scenario) run(s side) outcome {
	sim := &simulation{
		scenario: sc, began: time.Now(),
		tenant: &busyTenant{median: sc.median, sigma: 1, limit: sc.limit, network: sc.network, rng: rand.New(rand.NewPCG(1, sc.seed))},
		served: make([]int, sc.replicas), lateRejections: make([]int, sc.replicas),
	}
	cfg := workfronttest.NewTenant(nil).Config()
	cfg.MaxConcurrent = sc.maxConcurrent

	var wg sync.WaitGroup
	for replica := range sc.replicas {
		cfg.Base = roundTripFunc(func(req *http.Request) (*http.Response, error) {
			if req.URL.Path == exchangePath { // the default stack holds a mutex meanwhile, which stops a virtual clock
				return stub(req)
			}
			return &http.Response{StatusCode: sim.call(replica), Body: http.NoBody, Request: req}, nil
		})
		client, url := s.client(cfg), cfg.BaseURL()
		for range sc.workers / sc.replicas {
			wg.Go(func() {
				for sim.start() {
					began := time.Now()
					ok := post(client, url)
					sim.finish(replica, ok, time.Since(began))
				}
			})
		}
	}
	for range sc.neighbours {
		wg.Go(func() { sim.others.Add(int64(sim.tenant.neighbour(sim.isOver))) })
	}
	wg.Wait()

	total, span := 0, sim.backlogEnd.Sub(sim.began)
	for _, n := range sim.served {
		total += n
	}
	return outcome{
		lost:      sim.lost,
		used:      float64(sim.busy) / float64(sc.limit) / float64(span),
		perCall:   float64(sim.rejected) / float64(sc.calls),
		perSecond: float64(slices.Max(sim.lateRejections)) / (span - firstBurst).Seconds(),
		fairness:  float64(slices.Min(sim.served)*sc.replicas) / float64(total),
		ours:      float64(sc.calls-sim.lost) / float64(sc.calls-sim.lost+int(sim.others.Load())),
		slowest:   sim.slowest,
	}
}

// post makes a write, and reports whether it got a 200.
func post(client *http.Client, url string) bool {
	req, err := http.NewRequest(http.MethodPost, url, strings.NewReader("{}"))
	return err == nil && succeeds(client, req)
}

// call sends one request of a replica, and returns its status.
func (sim *simulation) call(replica int) (status int) {
	if _, ok := sim.tenant.call(1); ok {
		return http.StatusOK
	}
	sim.mu.Lock()
	defer sim.mu.Unlock()
	if sim.rejected++; time.Since(sim.began) > firstBurst && sim.backlogEnd.IsZero() {
		sim.lateRejections[replica]++
	}
	return http.StatusTooManyRequests
}

func (sim *simulation) start() bool {
	sim.mu.Lock()
	defer sim.mu.Unlock()
	sim.started++
	return sim.started <= sim.calls
}

func (sim *simulation) finish(replica int, ok bool, took time.Duration) {
	sim.mu.Lock()
	defer sim.mu.Unlock()
	if sim.slowest = max(sim.slowest, took); !ok {
		sim.lost++
	} else if sim.started <= sim.calls {
		sim.served[replica]++
	}
	if sim.finished++; sim.finished == sim.calls-sim.limit {
		sim.busy, sim.backlogEnd = sim.tenant.slotTime(), time.Now()
	}
}

func (sim *simulation) isOver() bool {
	sim.mu.Lock()
	defer sim.mu.Unlock()
	return sim.finished == sim.calls
}
