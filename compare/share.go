package main

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"
)

const ms, near, far = time.Millisecond, 20 * time.Millisecond, 150 * time.Millisecond

// The scenarios: replicas that have a tenant to themselves, harder cases of
// that, and replicas beside neighbours.
var (
	usual = []scenario{
		{median: 300 * ms, replicas: 1, workers: 200, calls: 10_000, limit: 10, network: near},
		{median: 300 * ms, replicas: 5, workers: 200, calls: 10_000, limit: 10, network: near},
		{median: 300 * ms, replicas: 30, workers: 300, calls: 10_000, limit: 10, network: near},
		{median: 300 * ms, replicas: 100, workers: 300, calls: 10_000, limit: 10, network: near},
		{median: 5000 * ms, replicas: 5, workers: 200, calls: 3000, limit: 10, network: near},
		{median: 5000 * ms, replicas: 30, workers: 60, calls: 3000, limit: 10, network: near},
	}
	unusual = []scenario{
		{median: 25 * ms, replicas: 5, workers: 200, calls: 10_000, limit: 10, network: near},
		{median: 300 * ms, replicas: 5, workers: 200, calls: 10_000, limit: 10, network: far},
		{median: 20_000 * ms, replicas: 5, workers: 200, calls: 3000, limit: 10, network: near},
		{median: 1000 * ms, replicas: 5, workers: 50, calls: 3000, limit: 2, network: near},
		{median: 1000 * ms, replicas: 30, workers: 300, calls: 10_000, limit: 50, network: near},
	}
	crowded = []scenario{
		{median: 300 * ms, replicas: 5, workers: 200, calls: 3000, limit: 10, network: near, neighbours: 10},
		{median: 5000 * ms, replicas: 5, workers: 200, calls: 1000, limit: 10, network: near, neighbours: 10},
		{median: 5000 * ms, replicas: 1, workers: 200, calls: 1000, limit: 10, network: near, neighbours: 20},
	}
)

// sharing runs the scenarios on a virtual clock. Only a test can have one, and
// the testing package then ends the program, so this group must be the last.
func sharing() {
	everything := func(_, _ string) (bool, error) { return true, nil }
	testing.Main(everything, []testing.InternalTest{{Name: "share", F: simulate}}, nil, nil)
}

func simulate(t *testing.T) {
	both := func(sc scenario) (o, other outcome) {
		synctest.Test(t, func(*testing.T) { o, other = sc.run(ours), sc.run(defaultStack) })
		return o, other
	}
	number := func(f float64) string { return fmt.Sprintf("%.2f", f) }

	table("Replicas", "Median call", "Replicas", "Workers", "Cap", "Network", "Calls", "Lost", "Lost by the default stack",
		"Capacity used", "Least served", "429s per call", "429s a second")
	for _, sc := range append(usual, unusual...) {
		o, other := both(sc)
		row(sc.median.String(), fmt.Sprint(sc.replicas), fmt.Sprint(sc.workers), fmt.Sprint(sc.limit), sc.network.String(), fmt.Sprint(sc.calls),
			fmt.Sprint(o.lost), fmt.Sprint(other.lost), percent(o.used), number(o.fairness), number(o.perCall), number(o.perSecond))
	}

	table("Neighbours", "Median call", "Replicas", "Neighbours", "Calls", "Lost", "Lost by the default stack", "Share of the tenant", "Slowest call")
	for _, sc := range crowded {
		o, other := both(sc)
		row(sc.median.String(), fmt.Sprint(sc.replicas), fmt.Sprint(sc.neighbours), fmt.Sprint(sc.calls),
			fmt.Sprint(o.lost), fmt.Sprint(other.lost), percent(o.ours), o.slowest.Round(time.Second).String())
	}

	starvationTable(t)
	deadlineTable(t)
	randomTable(t)

	table("Planning", "How the rate is counted", "Replicas", "Workers", "Lost", "Time", "429s per call", "Delay to core calls")
	for _, job := range planningJobs {
		synctest.Test(t, func(*testing.T) {
			o := job.run()
			row(job.counting, fmt.Sprint(job.replicas), fmt.Sprint(job.workers), fmt.Sprint(o.lost), o.took.Round(time.Second).String(), number(o.perCall), o.coreDelay.String())
		})
	}
}

// starvationTable counts the runs in which calls are lost because a replica gets no slot for 15
// minutes. Near a tenant, the other replicas refill each slot before a waiting one can try it.
func starvationTable(t *testing.T) {
	const runs = 120
	table("A starved replica", "Network", "MaxConcurrent", "Runs", "Runs that lose calls", "Most calls lost in a run", "Mean capacity used")
	for _, sc := range []scenario{{network: 5 * ms}, {network: 5 * ms / 2}, {network: 5 * ms / 2, maxConcurrent: 4}, {network: 5 * ms / 2, maxConcurrent: 2}} {
		sc.median, sc.replicas, sc.workers, sc.calls, sc.limit = 5000*ms, 5, 200, 3000, 10
		losing, mostLost, used := 0, 0, 0.0
		for sc.seed = range uint64(runs) {
			synctest.Test(t, func(*testing.T) {
				o := sc.run(ours)
				losing, mostLost, used = losing+min(o.lost, 1), max(mostLost, o.lost), used+o.used/runs
			})
		}
		row(sc.network.String(), fmt.Sprint(sc.maxConcurrent), fmt.Sprint(runs), fmt.Sprint(losing), fmt.Sprint(mostLost), percent(used))
	}
}
