package main

import (
	"context"
	"net/http"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

// The test compares the heap with the client and without it, so it is not parallel.
func TestIdleClientHoldsNoCallsOfAnEarlierBurst(t *testing.T) {
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // A collection empties the pools.
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	synctest.Test(t, func(t *testing.T) {
		cfg := madeUpConfig(RoundTripFunc(Slow(300*ms, stub)))
		cfg.MaxConcurrent = 10
		client, calls := ours.client(cfg), scaled(30_000)
		Together(calls, func(int) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
			defer cancel()
			Do(client, Request(ctx, t, http.MethodPut, cfg.BaseURL(), nil)).Want(t, 200)
		})
		time.Sleep(2 * time.Minute)
		with := heap()
		runtime.KeepAlive(client)
		held := with - heap()
		judge(t, calls, 0 < held && held < 2_000_000, "the client holds %d bytes", held)
	})
}
