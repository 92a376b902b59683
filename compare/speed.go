package main

import (
	"fmt"
	"io"
	"log"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

var emptyData = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, `{"data":[]}`) })

// stub answers a POST with a token that every side can read, and the rest with a little JSON.
func stub(req *http.Request) (*http.Response, error) {
	body := `{"data":[{"ID":"5dfb4hfbow2agqtc53lzjx2hn0a1b2c3","name":"Launch","objCode":"PROJ"}]}`
	if req.Method == http.MethodPost {
		token := strings.Repeat("0123456789abcdef", 2)
		if req.URL.Path == adobeTokenPath {
			token = strings.Repeat("0123456789abcdef", 75) // Adobe's tokens are this long.
		}
		body = `{"access_token":"` + token + `","expires_in":3600,` +
			`"token":"0123456789abcdef0123456789abcdef","expires_at":"2999-01-01T00:00:00Z"}`
	}
	return &http.Response{StatusCode: http.StatusOK, Header: stubHeader, Body: io.NopCloser(strings.NewReader(body)), Request: req}, nil
}

var stubHeader = http.Header{"Content-Type": {"application/json;charset=UTF-8"}}

// warmCall returns a benchmark of Client.Do with a cached token. The mode is
// "read", "parallel read" or "write".
func warmCall(s side, mode string) func(*testing.B) {
	cfg := s.config(workfronttest.NewTenant(nil))
	cfg.Domain, cfg.Base = "acme", roundTripFunc(stub)
	client := s.client(cfg)
	get(client, cfg.BaseURL())
	req := must(http.NewRequest(http.MethodGet, cfg.BaseURL()+"/attask/api/v22.0/project/search?status=CUR&fields=name", nil))
	call := func() {
		req := req
		if mode == "write" {
			req = must(http.NewRequest(http.MethodPut, "https://acme.my.workfront.com/attask/api/v22.0/task/1", strings.NewReader("{}")))
		}
		if !succeeds(client, req) {
			log.Fatal("a call failed")
		}
	}
	return func(b *testing.B) {
		b.ReportAllocs()
		if mode != "parallel read" {
			for b.Loop() {
				call()
			}
			return
		}
		b.RunParallel(func(pb *testing.PB) {
			for pb.Next() {
				call()
			}
		})
	}
}

// warmCalls takes the median of five rounds in which the sides take turns.
func warmCalls() {
	table("One call", "Client", "Call", "Time (µs)", "Ratio to the default stack", "Allocations")
	warmCallsOf(ours, defaultStack, plainOAuth2, gitHubApp)
	warmCallsOf(oursServerToServer, defaultServerToServer)
}

// warmCallsOf compares each side with the second.
func warmCallsOf(sides ...side) {
	for _, mode := range []string{"read", "parallel read", "write"} {
		times := make([][]float64, len(sides))
		last := make([]testing.BenchmarkResult, len(sides))
		for range 5 {
			for i, s := range sides {
				last[i] = testing.Benchmark(warmCall(s, mode))
				times[i] = append(times[i], float64(last[i].NsPerOp()))
			}
		}
		for i, s := range sides {
			ratio := median(times[i]) / median(times[1])
			row(s.name, mode, fmt.Sprintf("%.1f", median(times[i])/1000), fmt.Sprintf("%.2f", ratio), fmt.Sprint(last[i].AllocsPerOp()))
		}
	}
}

// throughput compares many short turns, so that a noisy machine weighs on both
// sides alike. They share the connections and the session.
func throughput() {
	table("Throughput", "Client", "Calls a second", "Ratio to a bare client")
	throughputOf(ours)
	throughputOf(oursServerToServer)
}

func throughputOf(s side) {
	const goroutines, turns, turn = 16, 101, 100 * time.Millisecond
	tenant := workfronttest.NewTenant(emptyData)
	server := httptest.NewTLSServer(tenant)
	defer server.Close()
	base := server.Client().Transport.(*http.Transport)
	base.MaxIdleConnsPerHost = goroutines
	cfg := s.config(tenant)
	cfg.Domain, cfg.Base, cfg.TokenURL = server.URL, base, server.URL+adobeTokenPath
	transport := must(workfrontauth.NewTransport(cfg))
	var header http.Header // what the transport sends
	get(&http.Client{Transport: transport.Wrap(roundTripFunc(func(req *http.Request) (*http.Response, error) {
		header = req.Header
		return base.RoundTrip(req)
	}))}, server.URL)
	bare := roundTripFunc(func(req *http.Request) (*http.Response, error) {
		maps.Copy(req.Header, header) // There is no clone, as if the caller had set them.
		return base.RoundTrip(req)
	})

	rate := func(rt http.RoundTripper) float64 {
		var (
			calls atomic.Int64
			wg    sync.WaitGroup
		)
		client, start := &http.Client{Transport: rt}, time.Now()
		for range goroutines {
			wg.Go(func() {
				for time.Since(start) < turn {
					get(client, server.URL)
					calls.Add(1)
				}
			})
		}
		wg.Wait()
		return float64(calls.Load()) / time.Since(start).Seconds()
	}
	var rates, ratios []float64
	for range turns {
		a, b := rate(transport), rate(bare)
		rates, ratios = append(rates, a), append(ratios, a/b)
	}
	row(s.name, fmt.Sprintf("%.0f", median(rates)), fmt.Sprintf("%.2f", median(ratios)))
}

// renewal makes steady calls until a side has used its second token.
func renewal() {
	const exchangeTime = 600 * time.Millisecond
	table("Renewal", "Client", "Slowest call (ms)")
	for _, s := range []side{ours, oursServerToServer, defaultStack} {
		tenant := workfronttest.NewTenant(emptyData)
		tenant.SetSessionLifetime(15 * time.Second)
		sessions := map[string]bool{}
		cfg := s.config(tenant)
		cfg.Base = roundTripFunc(func(req *http.Request) (*http.Response, error) {
			if req.Method == http.MethodPost {
				time.Sleep(exchangeTime)
			} else {
				sessions[req.Header.Get("sessionID")+req.Header.Get("Authorization")] = true
			}
			return tenant.RoundTrip(req)
		})
		client := s.client(cfg)
		get(client, cfg.BaseURL())

		var slowest time.Duration
		for ; len(sessions) < 2; time.Sleep(5 * time.Millisecond) {
			start := time.Now()
			get(client, cfg.BaseURL())
			slowest = max(slowest, time.Since(start))
		}
		row(s.name, fmt.Sprintf("%.1f", slowest.Seconds()*1000))
	}
}
