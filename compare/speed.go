package main

import (
	"fmt"
	"io"
	"log"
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

// stub answers a POST with a token that every side can read, and the rest with nothing.
func stub(req *http.Request) (*http.Response, error) {
	resp := &http.Response{StatusCode: http.StatusOK, Body: http.NoBody, Request: req}
	if req.Method == http.MethodPost {
		resp.Body = io.NopCloser(strings.NewReader(
			`{"access_token":"0123456789abcdef0123456789abcdef","expires_in":3600,` +
				`"token":"0123456789abcdef0123456789abcdef","expires_at":"2999-01-01T00:00:00Z"}`))
	}
	return resp, nil
}

// warmCall returns a benchmark of Client.Do with a cached token. The mode is
// "serial" or "parallel" for a read, or "write".
func warmCall(s side, mode string) func(*testing.B) {
	cfg := workfronttest.NewTenant(nil).Config()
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
		if mode != "parallel" {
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
	sides := []side{ours, defaultStack, plainOAuth2, gitHubApp}
	for _, mode := range []string{"serial", "parallel", "write"} {
		times := make([][]float64, len(sides))
		last := make([]testing.BenchmarkResult, len(sides))
		for range 5 {
			for i, s := range sides {
				last[i] = testing.Benchmark(warmCall(s, mode))
				times[i] = append(times[i], float64(last[i].NsPerOp()))
			}
		}
		for i, s := range sides {
			ratio, target := median(times[i])/median(times[1]), ""
			if i == 0 {
				target = verdict("at most the default stack", ratio <= 1 && last[0].AllocsPerOp() <= last[1].AllocsPerOp()) +
					"; " + verdict("0.7 of its time", ratio <= 0.7)
			}
			row("Warm call, "+mode, s.name, fmt.Sprintf("%.0f ns (%.2f), %d allocations", median(times[i]), ratio, last[i].AllocsPerOp()), target)
		}
	}
}

// throughput compares many short turns, so that a noisy machine weighs on both
// sides alike. They share the connections and the session.
func throughput() {
	const goroutines, turns, turn = 16, 101, 100 * time.Millisecond
	tenant := workfronttest.NewTenant(emptyData)
	server := httptest.NewTLSServer(tenant)
	defer server.Close()
	base := server.Client().Transport.(*http.Transport)
	base.MaxIdleConnsPerHost = goroutines
	cfg := tenant.Config()
	cfg.Domain, cfg.Base = server.URL, base
	transport := must(workfrontauth.NewTransport(cfg))
	session := []string{must(transport.TokenSource().Token()).AccessToken}
	bare := roundTripFunc(func(req *http.Request) (*http.Response, error) {
		req.Header["Sessionid"] = session // with no copy, as if the caller had set it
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
	var ourRates, bareRates, ratios []float64
	for range turns {
		a, b := rate(transport), rate(bare)
		ourRates, bareRates, ratios = append(ourRates, a), append(bareRates, b), append(ratios, a/b)
	}
	const measure = "Loopback TLS, 16 goroutines"
	row(measure, ours.name, fmt.Sprintf("%.0f calls/s (%.3f)", median(ourRates), median(ratios)), verdict("0.95 or more", median(ratios) >= 0.95))
	row(measure, "bare client", fmt.Sprintf("%.0f calls/s", median(bareRates)), "")
}

// renewal makes steady calls until a side has used its second token.
func renewal() {
	const exchangeTime = 600 * time.Millisecond
	for _, s := range []side{ours, defaultStack} {
		tenant := workfronttest.NewTenant(emptyData)
		tenant.SetSessionLifetime(15 * time.Second)
		sessions := map[string]bool{}
		cfg := tenant.Config()
		cfg.Base = roundTripFunc(func(req *http.Request) (*http.Response, error) {
			if req.URL.Path == exchangePath {
				time.Sleep(exchangeTime)
			} else {
				sessions[req.Header.Get("sessionID")] = true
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
		target := ""
		if s.name == ours.name {
			target = verdict("no stall", slowest < exchangeTime/10)
		}
		row("Slowest call across a 600 ms renewal", s.name, fmt.Sprintf("%.1f ms", slowest.Seconds()*1000), target)
	}
}
