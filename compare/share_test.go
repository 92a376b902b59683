package main

import (
	"testing"
	"testing/synctest"
)

// The service times are seeded. The limiter's jitter is not, so the bounds
// leave it room. Without the rest between calls, some replica gets next to nothing.
func TestReplicasShareASlowTenant(t *testing.T) {
	for sc, maxRejected := range map[scenario]float64{
		{median: 5000 * ms, replicas: 5, workers: 50, calls: 6000, limit: 10, network: near}:  0.3,
		{median: 5000 * ms, replicas: 30, workers: 60, calls: 4500, limit: 10, network: near}: 4,
	} {
		t.Run(sc.String(), func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) {
				if o := sc.run(ours, 1); o.lost > 0 || o.used < 0.9 || o.rejected > maxRejected || o.fairness < 0.5 {
					t.Errorf("%+v", o)
				}
			})
		})
	}
}
