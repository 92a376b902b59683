package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/workfrontauth/workfrontauth/workfronttest"
)

const mib = 1 << 20

// filler is an endless body that costs nothing to read.
type filler struct{}

func (filler) Read(p []byte) (int, error) { return len(p), nil }

// uploads counts all that the process allocates, the server's share included.
func uploads() {
	table("Uploads", "Client", "Size (MiB)", "Body", "Allocated (MiB)")
	var received atomic.Int64
	tenant := workfronttest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		received.Store(must(io.Copy(io.Discard, r.Body)))
	}))
	defer tenant.Close()

	for _, u := range []struct {
		side    side
		size    int64
		getBody bool
	}{
		{ours, 256, true}, {defaultStack, 256, true}, {ours, 2560, true}, {oursServerToServer, 2560, true},
		{ours, 256, false}, {ours, 2560, false},
	} {
		cfg := u.side.config(tenant)
		client := u.side.client(cfg)
		get(client, cfg.BaseURL())

		open := func() (io.ReadCloser, error) { return io.NopCloser(io.LimitReader(filler{}, u.size*mib)), nil }
		req := must(http.NewRequest(http.MethodPost, cfg.BaseURL()+"/attask/api/v22.0/upload", must(open())))
		kind := "without `GetBody`"
		if u.getBody {
			req.GetBody, req.ContentLength, kind = open, u.size*mib, "with `GetBody`"
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		if !succeeds(client, req) || received.Load() != u.size*mib {
			panic("an upload failed")
		}
		runtime.ReadMemStats(&after)

		allocated := float64(after.TotalAlloc-before.TotalAlloc) / mib
		row(u.side.name, fmt.Sprint(u.size), kind, fmt.Sprintf("%.2f", allocated))
	}
}

const (
	floodCalls      = 3000
	floodGoroutines = 200
	serviceTime     = 25 * time.Millisecond
	capPeriod       = 2 * time.Second // how long each value of a moving cap holds
)

func caps() {
	table("A cap on loopback", "Client", "Cap", "Replicas", "Calls lost", "Capacity used", "429s per call")
	for _, clients := range []int{1, 5} {
		flood(ours, clients, 10)
		flood(oursServerToServer, clients, 10)
		flood(defaultStack, clients, 10)
	}
	for _, limits := range [][]int{{2}, {50}, {10, 3, 30}} {
		flood(ours, 1, limits...)
		flood(ours, 5, limits...)
	}
}

// flood sends POSTs to a tenant whose cap goes round the given limits.
func flood(s side, clients int, limits ...int) {
	tenant := workfronttest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { time.Sleep(serviceTime) }))
	defer tenant.Close()
	cfg := s.config(tenant)

	var (
		next, lost, rejected atomic.Int64
		wg                   sync.WaitGroup
	)
	start := time.Now()
	limitAt := func(d time.Duration) int { return limits[int(d/capPeriod)%len(limits)] }
	for range clients {
		base := &http.Transport{}
		defer base.CloseIdleConnections()
		own := cfg
		own.Base = roundTripFunc(func(req *http.Request) (*http.Response, error) {
			tenant.SetMaxConcurrent(limitAt(time.Since(start)))
			resp, err := base.RoundTrip(req)
			if err == nil && resp.StatusCode == http.StatusTooManyRequests {
				rejected.Add(1)
			}
			return resp, err
		})
		client := s.client(own)
		for range floodGoroutines / clients {
			wg.Go(func() {
				for next.Add(1) <= floodCalls {
					if !succeeds(client, must(http.NewRequest(http.MethodPost, cfg.BaseURL()+"/attask/api/v22.0/task", strings.NewReader("{}")))) {
						lost.Add(1)
					}
				}
			})
		}
	}
	wg.Wait()

	capacity := 0
	for d, took := time.Duration(0), time.Since(start); d < took; d += serviceTime {
		capacity += limitAt(d)
	}
	row(s.name, strings.ReplaceAll(strings.Trim(fmt.Sprint(limits), "[]"), " ", " to "), fmt.Sprint(clients), fmt.Sprint(lost.Load()),
		percent(float64(floodCalls-lost.Load())/float64(capacity)), fmt.Sprintf("%.2f", float64(rejected.Load())/floodCalls))
}

// connections counts those that 50 workers open over HTTP/1.
func connections() {
	const workers, calls = 50, 20_000
	table("Connections", "Base", "Connections opened")
	pooled := http.DefaultTransport.(*http.Transport).Clone()
	pooled.MaxIdleConnsPerHost = 100
	for _, base := range []struct {
		name string
		rt   http.RoundTripper
	}{{"nil", nil}, {"`MaxIdleConnsPerHost` at 100", pooled}} {
		var opened, next atomic.Int64
		tenant := workfronttest.NewTenant(emptyData)
		server := httptest.NewUnstartedServer(tenant)
		server.Config.ConnContext = func(ctx context.Context, _ net.Conn) context.Context { opened.Add(1); return ctx }
		server.Start()
		cfg := tenant.Config()
		cfg.Domain, cfg.Base = server.URL, base.rt
		client := ours.client(cfg)

		var wg sync.WaitGroup
		for range workers {
			wg.Go(func() {
				for next.Add(1) <= calls {
					get(client, server.URL)
				}
			})
		}
		wg.Wait()
		server.Close()
		row(base.name, fmt.Sprint(opened.Load()))
	}
}
