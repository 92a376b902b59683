package main

import (
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/workfrontauth/workfrontauth/workfronttest"
)

const planningRate = 200 // calls a minute

// Adobe does not say how it counts the Planning API's rate. These are the likely ways.
const (
	fixedWindow   = "fixed window"
	slidingWindow = "sliding window"
	tokenBucket   = "token bucket"
)

// A planningJob is replicas that send 2,000 POSTs to the Planning API, while one
// of them also makes a core call each second. It must run in a synctest bubble.
type planningJob struct {
	counting          string
	replicas, workers int
}

var planningJobs = []planningJob{
	{fixedWindow, 1, 200}, {fixedWindow, 5, 200}, {slidingWindow, 1, 200}, {slidingWindow, 5, 200},
	{tokenBucket, 1, 200}, {tokenBucket, 5, 200}, {slidingWindow, 1, 2000},
}

type planningOutcome struct {
	lost            int64
	took, coreDelay time.Duration
	perCall         float64 // 429s
}

func (j planningJob) run() (o planningOutcome) {
	const calls, length = 2000, 300 * ms
	var (
		next, done, lost, rejected atomic.Int64
		allowance                  bucket
		wg                         sync.WaitGroup
	)
	tenant := workfronttest.NewTenant(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if j.counting == tokenBucket && r.Method == http.MethodPost && !allowance.take() {
			w.WriteHeader(http.StatusTooManyRequests)
			return
		}
		time.Sleep(length)
	}))
	switch j.counting {
	case fixedWindow:
		tenant.SetPlanningRate(planningRate, workfronttest.FixedWindow)
	case slidingWindow:
		tenant.SetPlanningRate(planningRate, workfronttest.SlidingWindow)
	}
	cfg := tenant.ServerToServerConfig()
	cfg.Base = roundTripFunc(func(req *http.Request) (*http.Response, error) {
		if req.URL.Path == adobeTokenPath {
			return tenant.RoundTrip(req)
		}
		time.Sleep(near)
		defer time.Sleep(near)
		resp, err := tenant.RoundTrip(req)
		if err == nil && resp.StatusCode == http.StatusTooManyRequests {
			rejected.Add(1)
		}
		return resp, err
	})

	start := time.Now()
	var client *http.Client
	for range j.replicas {
		own := ours.client(cfg)
		client = own
		for range j.workers / j.replicas {
			wg.Go(func() {
				for ; next.Add(1) <= calls; done.Add(1) {
					if !post(own, cfg.BaseURL()+"/maestro/api/v1/records") {
						lost.Add(1)
					}
				}
			})
		}
	}
	for ; done.Load() < calls; time.Sleep(time.Second) {
		began := time.Now()
		if req, err := http.NewRequest(http.MethodGet, cfg.BaseURL(), nil); err != nil || !succeeds(client, req) {
			lost.Add(1)
		}
		o.coreDelay = max(o.coreDelay, time.Since(began)-length-2*near)
	}
	wg.Wait()
	o.lost, o.took, o.perCall = lost.Load(), time.Since(start), float64(rejected.Load())/calls
	return o
}

// A bucket holds a minute's calls, and refills evenly.
type bucket struct {
	mu     sync.Mutex
	fullAt time.Time
}

func (b *bucket) take() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	owed := max(time.Until(b.fullAt), 0) + time.Minute/planningRate
	if owed <= time.Minute {
		b.fullAt = time.Now().Add(owed)
	}
	return owed <= time.Minute
}
