package main

import (
	"fmt"
	"testing"
	"time"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

// The service times are seeded, but the limiter's jitter is not. Each run is
// long enough that chance stays well within the bounds. Shorter runs fail now and
// then: in 3,000 calls from 30 replicas, the least served can fall below a half.

func TestReplicasShareATenant(t *testing.T) {
	for _, sc := range usual {
		InBubble(t, fmt.Sprint(sc.replicas, " at ", sc.median), func(t *testing.T) {
			sc.calls = scaled(max(sc.calls, 6000, 150*sc.replicas))
			o := sc.run(ours)
			judge(t, sc.calls-o.lost, o.lost == 0 && o.used >= 0.9 && o.perSecond <= 6 && o.fairness >= 0.5, "%+v", o)
		})
	}
}

func TestReplicasHoldTheirOwnBesideNeighbours(t *testing.T) {
	for _, sc := range crowded {
		InBubble(t, fmt.Sprint(sc.replicas, " beside ", sc.neighbours, " at ", sc.median), func(t *testing.T) {
			sc.calls = scaled(max(sc.calls, 2000))
			o := sc.run(ours)
			judge(t, sc.calls-o.lost, o.lost == 0 && o.ours >= map[int]float64{10: 0.4, 20: 0.06}[sc.neighbours], "%+v", o)
		})
	}
}

func TestPlanningRunsAtItsRate(t *testing.T) {
	for _, job := range planningJobs {
		InBubble(t, fmt.Sprint(job), func(t *testing.T) {
			if o := job.run(); o.lost > 0 || o.took < 8*time.Minute || o.took > 11*time.Minute || o.coreDelay > 0 {
				t.Errorf("%+v", o)
			}
		})
	}
}
