package main

import (
	"cmp"
	"fmt"
	"testing"
	"testing/synctest"
	"time"
)

// overloads are situations with deadlines on a tenant that has a cap of 10.
var overloads = []struct {
	name string
	situation
}{
	{"twice the capacity", situation{median: 300 * ms, sigma: 1, load: 2, deadline: 10 * time.Second, span: 10 * time.Minute}},
	{"200 workers", situation{median: 5000 * ms, sigma: 0.7, workers: 200, deadline: time.Minute, span: time.Hour}},
	{"0.9 of the capacity", situation{median: 300 * ms, sigma: 0.7, load: 0.9, deadline: 5 * time.Second, span: 10 * time.Minute}},
	{"450 workers", situation{median: 100 * ms, sigma: 0.5, workers: 450, deadline: 10 * time.Second, span: 3 * time.Minute}},
	{"700 workers", situation{median: 100 * ms, sigma: 0.5, workers: 700, deadline: 10 * time.Second, span: 3 * time.Minute}},
	{"twice the capacity", situation{median: 1000 * ms, sigma: 0.7, load: 2, deadline: 5 * time.Second, span: 15 * time.Minute}},
	{"twice the capacity, from 150 ms away", situation{median: 300 * ms, sigma: 0.7, load: 2, network: far, deadline: 10 * time.Second, span: 5 * time.Minute}},
	{"0.8 of the capacity, with 5% stray 429s", situation{median: 100 * ms, sigma: 0.5, load: 0.8, strays: 0.05, deadline: 5 * time.Second, span: 3 * time.Minute}},
}

// overload returns one of the overloads, complete.
func overload(i int) situation {
	s := overloads[i].situation
	s.limit, s.network, s.replicas = 10, cmp.Or(s.network, near), 1
	return s
}

// compare runs s with the library and with the default stack.
func (s situation) compare(t *testing.T) (o, other tally) {
	t.Helper()
	synctest.Test(t, func(*testing.T) { o, other = s.run(oursServerToServer), s.run(defaultServerToServer) })
	return o, other
}

func finePercent(share float64) string { return fmt.Sprintf("%.2f%%", 100*share) }

func deadlineTable(t *testing.T) {
	table("Deadlines", "Median call", "Sigma", "Demand", "Deadline", "Answered", "Default stack", "Doubtful", "Default stack", "Calls failed", "Default stack")
	for i, o := range overloads {
		a, b := overload(i).compare(t)
		row(o.median.String(), fmt.Sprint(o.sigma), o.name, o.deadline.String(), percent(a.usefulShare()), percent(b.usefulShare()),
			finePercent(a.doubtfulShare()), finePercent(b.doubtfulShare()), fmt.Sprint(a.calls-a.answered), fmt.Sprint(b.calls-b.answered))
	}
}
