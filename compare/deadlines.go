package main

import (
	"cmp"
	"fmt"
	"slices"
	"testing"
	"time"
)

// A named is a situation that has a row in a table.
type named struct {
	name string
	situation
}

// complete returns the situation with the usual cap and distance, unless it has
// its own. The caller may change its groups.
func (n named) complete() situation {
	s := n.situation
	s.limit, s.network, s.groups = cmp.Or(s.limit, 10), cmp.Or(s.network, near), slices.Clone(s.groups)
	return s
}

// overloads have one kind of caller, who has a deadline.
var overloads = []named{
	{"twice the capacity", situation{median: 300 * ms, sigma: 1, span: 10 * time.Minute, groups: []group{{load: 2, deadline: 10 * time.Second}}}},
	{"200 workers", situation{median: 5000 * ms, sigma: 0.7, span: time.Hour, groups: []group{{workers: 200, deadline: time.Minute}}}},
	{"0.9 of the capacity", situation{median: 300 * ms, sigma: 0.7, span: 10 * time.Minute, groups: []group{{load: 0.9, deadline: 5 * time.Second}}}},
	{"450 workers", situation{median: 100 * ms, sigma: 0.5, span: 3 * time.Minute, groups: []group{{workers: 450, deadline: 10 * time.Second}}}},
	{"700 workers", situation{median: 100 * ms, sigma: 0.5, span: 3 * time.Minute, groups: []group{{workers: 700, deadline: 10 * time.Second}}}},
	{"twice the capacity", situation{median: 1000 * ms, sigma: 0.7, span: 15 * time.Minute, groups: []group{{load: 2, deadline: 5 * time.Second}}}},
	{"twice the capacity, from 150 ms away", situation{median: 300 * ms, sigma: 0.7, network: far, span: 5 * time.Minute, groups: []group{{load: 2, deadline: 10 * time.Second}}}},
	{"0.8 of the capacity, with 5% stray 429s", situation{median: 100 * ms, sigma: 0.5, strays: 0.05, span: 3 * time.Minute, groups: []group{{load: 0.8, deadline: 5 * time.Second}}}},
	{"0.35 of a cap of 20, with 6% stray 429s", situation{limit: 20, median: 70 * ms, sigma: 0.3, strays: 0.06, span: 2 * time.Minute, groups: []group{{load: 0.35, deadline: 9 * time.Second}}}},
}

// mixes have a batch, and then callers who have less time.
var mixes = []named{
	{"70 workers with no deadline; one call a second with 5 s", situation{median: 500 * ms, sigma: 0.3, span: 10 * time.Minute,
		groups: []group{{workers: 70}, {gap: time.Second, deadline: 5 * time.Second}}}},
	{"400 workers with 30 s; 10 workers with 5 s", situation{median: 300 * ms, sigma: 0.3, span: 5 * time.Minute,
		groups: []group{{workers: 400, deadline: 30 * time.Second}, {workers: 10, deadline: 5 * time.Second}}}},
	{"the same, with MaxConcurrent at 8", situation{median: 300 * ms, sigma: 0.3, span: 5 * time.Minute, maxConcurrent: 8,
		groups: []group{{workers: 400, deadline: 30 * time.Second}, {workers: 10, deadline: 5 * time.Second}}}},
	{"a batch of 3,000; 40 workers with 5 s", situation{median: 300 * ms, sigma: 0.3, span: 10 * time.Minute,
		groups: []group{{batch: 3000}, {workers: 40, deadline: 5 * time.Second}}}},
}

func finePercent(share float64) string { return fmt.Sprintf("%.2f%%", 100*share) }

func deadlineTable(t *testing.T) {
	table("Deadlines", "Median call", "Sigma", "Demand", "Deadline", "Answered", "Default stack", "Doubtful", "Default stack", "Calls", "Failed", "Default stack's calls", "Failed")
	for _, o := range overloads {
		ours, other := o.complete().compare(t)
		a, b := ours[0], other[0]
		row(o.median.String(), fmt.Sprint(o.sigma), o.name, o.groups[0].deadline.String(), percent(a.usefulShare()), percent(b.usefulShare()),
			finePercent(a.doubtfulShare()), finePercent(b.doubtfulShare()), fmt.Sprint(a.calls), fmt.Sprint(a.failed()), fmt.Sprint(b.calls), fmt.Sprint(b.failed()))
	}

	table("Callers beside a batch", "Median call", "Groups", "The batch's calls that fail", "Default stack", "The others' calls that fail", "Default stack", "The batch's time")
	for _, m := range mixes {
		a, b := m.complete().compare(t)
		row(m.median.String(), m.name, finePercent(a[0].failedShare()), finePercent(b[0].failedShare()),
			finePercent(a[1].failedShare()), finePercent(b[1].failedShare()), a[0].took.Round(time.Second).String())
	}
}
