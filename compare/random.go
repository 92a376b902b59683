package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

const (
	randomSituations = 200
	callsPerTrial    = 2000 // roughly, unless a group is so slow that it takes more
)

// dice make the choices of one random situation.
type dice struct{ *rand.Rand }

func (d dice) between(low, high float64) float64 { return low + (high-low)*d.Float64() }
func (d dice) oneOf(values ...int) int           { return values[d.IntN(len(values))] }

func (d dice) onLogScale(low, high float64) float64 {
	return math.Exp(d.between(math.Log(low), math.Log(high)))
}

// draw returns the random situation that has this seed.
func draw(seed uint64) situation {
	d := dice{rand.New(rand.NewPCG(seed, 0))}
	s := situation{
		seed:      seed,
		limit:     d.oneOf(2, 5, 10, 10, 20, 50),
		median:    time.Duration(d.onLogScale(50, 10_000)) * ms,
		sigma:     d.between(0.3, 1),
		network:   time.Duration(d.onLogScale(5, 150)) * ms,
		replicas:  d.oneOf(1, 1, 1, 2, 5, 20),
		strays:    float64(d.oneOf(0, 1)) * d.onLogScale(0.005, 0.15),
		slowSpell: d.IntN(4) == 0,
	}
	s.neighbours = s.limit * d.oneOf(0, 0, 0, 0, 1, 3) / 2

	groups, perSecond := d.oneOf(1, 2, 3), 0.0
	for range groups {
		g := group{length: d.onLogScale(0.3, 30)}
		if d.IntN(2) == 0 {
			g.workers = int(math.Ceil(float64(s.limit) * d.onLogScale(0.2, 20)))
		} else {
			g.load = d.between(0.2, 2.5) / float64(groups)
		}
		if d.IntN(3) > 0 {
			g.deadline = time.Duration(d.onLogScale(10, 100) * (g.length*float64(s.median) + 2*float64(s.network)))
		}
		s.groups = append(s.groups, g)
		perSecond += min(s.demand(g), 1) * float64(s.limit) / s.meanCall(g).Seconds()
		s.span = max(s.span, 5*s.meanCall(g))
	}
	s.span = max(s.span, time.Duration(callsPerTrial/perSecond*float64(time.Second)))
	return s
}

// demand returns the share of the tenant's capacity that the groups would use if they could.
func (s situation) demand(groups ...group) (share float64) {
	for _, g := range groups {
		share += g.load + float64(g.workers)/float64(s.limit)
	}
	return share
}

// A kind is a set of groups whose totals are published.
type kind struct {
	name string
	has  func(situation, group) bool
}

var kinds = []kind{
	{"All", func(situation, group) bool { return true }},
	{"With neighbours", func(s situation, _ group) bool { return s.neighbours > 0 }},
	{"With no neighbours", alone(func(situation, group) bool { return true })},
	{"… and less demand than capacity", alone(func(s situation, _ group) bool { return s.demand(s.groups...) < 1 })},
	{"… and no deadline", alone(func(_ situation, g group) bool { return g.deadline == 0 })},
	{"… and a deadline", alone(func(_ situation, g group) bool { return g.deadline > 0 })},
	{"… and a deadline, as the only group", alone(func(s situation, g group) bool { return g.deadline > 0 && len(s.groups) == 1 })},
	{"… and a deadline, beside calls three times as long", alone(func(s situation, g group) bool { return g.deadline > 0 && s.longest() > 3*g.length })},
	{"… and a deadline under 20 calls long", alone(func(s situation, g group) bool { return g.deadline > 0 && g.deadline < 20*s.meanCall(g) })},
	{"… and over 5% stray 429s", alone(func(s situation, _ group) bool { return s.strays > 0.05 })},
	{"… and a round trip over a fifth of a call", alone(func(s situation, g group) bool { return 10*s.network > s.meanCall(g) })},
	{"… and several replicas", alone(func(s situation, _ group) bool { return s.replicas > 1 })},
}

func alone(has func(situation, group) bool) func(situation, group) bool {
	return func(s situation, g group) bool { return s.neighbours == 0 && has(s, g) }
}

func (s situation) longest() (length float64) {
	for _, g := range s.groups {
		length = max(length, g.length)
	}
	return length
}

// A score adds up the groups of one kind, for one side.
type score struct {
	tally
	groups  int
	failing float64 // the sum of the shares of each group's calls that failed
	starved int     // groups that lost over half of their calls
	behind  int     // groups that lost 10 points more than on the other side
}

func (s score) meanFailing() float64 { return s.failing / float64(s.groups) }

func (s *score) count(own, other tally) {
	s.add(own)
	s.groups++
	if s.failing += own.failedShare(); own.failedShare() > 0.5 {
		s.starved++
	}
	if own.failedShare() > other.failedShare()+0.1 {
		s.behind++
	}
}

// compareAtRandom runs the first so many situations, and returns the scores for
// each of the kinds.
func compareAtRandom(t *testing.T, situations uint64) (ours, other []score) {
	t.Helper()
	ours, other = make([]score, len(kinds)), make([]score, len(kinds))
	for seed := range situations {
		s := draw(seed)
		a, b := s.compare(t)
		for k, kind := range kinds {
			for i, g := range s.groups {
				if kind.has(s, g) {
					ours[k].count(a[i], b[i])
					other[k].count(b[i], a[i])
				}
			}
		}
	}
	return ours, other
}

func randomTable(t *testing.T) {
	table("Random situations, with the default stack in brackets", "Kind", "Groups", "Calls that fail", "Groups that lose over half",
		"Groups 10 points behind", "Calls answered", "Doubtful", "429s for each answer")
	ours, other := compareAtRandom(t, randomSituations)
	for k, kind := range kinds {
		cells := []string{kind.name, fmt.Sprint(ours[k].groups)}
		for i, figure := range ours[k].figures() {
			cells = append(cells, fmt.Sprintf("%s (%s)", figure, other[k].figures()[i]))
		}
		row(cells...)
	}
}

func (s score) figures() []string {
	return []string{fmt.Sprintf("%.1f%%", 100*s.meanFailing()), fmt.Sprint(s.starved), fmt.Sprint(s.behind), fmt.Sprint(s.answered),
		finePercent(s.doubtfulShare()), fmt.Sprintf("%.2f", float64(s.throttled)/float64(s.answered))}
}
