package main

import (
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/workfrontauth/workfrontauth/workfronttest"
)

var burstSizes = []int{10_000, 30_000, 100_000}

func bursts() {
	table("A deep queue", "Calls started at once", "Calls lost", "Time (s)", "Time for each call (µs)")
	for _, calls := range burstSizes {
		start := time.Now()
		lost, took := burst(calls), time.Since(start)
		row(fmt.Sprint(calls), fmt.Sprint(lost), fmt.Sprintf("%.1f", took.Seconds()), fmt.Sprint(took.Microseconds()/int64(calls)))
	}
}

// burst starts so many calls at once, and has them all queue as retries. The
// tenant answers each with a 429 once all have arrived, and then nothing but
// 429 until all are queued. It serves them in no time, so the time is the client's.
func burst(calls int) (lost int64) {
	var (
		arrivals, failures atomic.Int64
		wg                 sync.WaitGroup
		allHere            = make(chan struct{})
		opensAt            time.Time
	)
	cfg := workfronttest.NewTenant(nil).ServerToServerConfig()
	cfg.Base = roundTripFunc(func(req *http.Request) (*http.Response, error) {
		if req.URL.Path == adobeTokenPath {
			return stub(req)
		}
		n := arrivals.Add(1)
		if n == int64(calls) {
			opensAt = time.Now().Add(time.Duration(calls) * 20 * time.Microsecond)
			close(allHere)
		}
		if <-allHere; n <= int64(calls) || time.Now().Before(opensAt) {
			return &http.Response{StatusCode: http.StatusTooManyRequests, Body: http.NoBody}, nil
		}
		return stub(req)
	})
	client := ours.client(cfg)
	req := must(http.NewRequest(http.MethodGet, cfg.BaseURL(), nil))
	for range calls {
		wg.Go(func() {
			if !succeeds(client, req) {
				failures.Add(1)
			}
		})
	}
	wg.Wait()
	return failures.Load()
}
