package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

const (
	randomSituations = 120
	callsPerTrial    = 2000 // on average
)

// draw returns the random situation that has this seed.
func draw(seed uint64) situation {
	rng := rand.New(rand.NewPCG(seed, 0))
	between := func(low, high float64) float64 { return low + (high-low)*rng.Float64() }
	onLogScale := func(low, high float64) float64 { return math.Exp(between(math.Log(low), math.Log(high))) }
	oneOf := func(values ...int) int { return values[rng.IntN(len(values))] }

	s := situation{
		seed:      seed,
		limit:     oneOf(2, 5, 10, 10, 20, 50),
		median:    time.Duration(onLogScale(100, 10_000)) * ms,
		sigma:     between(0.3, 1),
		network:   time.Duration(onLogScale(5, 80)) * ms,
		replicas:  oneOf(1, 1, 2, 5, 20),
		load:      between(0.2, 2.5),
		strays:    float64(oneOf(0, 0, 0, 2, 10)) / 1000,
		slowSpell: rng.IntN(4) == 0,
	}
	s.neighbours = s.limit * oneOf(0, 0, 0, 0, 1, 3) / 2
	s.deadline = time.Duration(onLogScale(10, 100) * float64(s.median+2*s.network))
	s.span = callsPerTrial * s.gap()
	return s
}

// kinds are the groups of situations whose totals are published.
var kinds = []struct {
	name string
	has  func(situation) bool
}{
	{"All", func(situation) bool { return true }},
	{"With neighbours", func(s situation) bool { return s.neighbours > 0 }},
	{"With no neighbours", alone(func(situation) bool { return true })},
	{"… and a load under 1", alone(func(s situation) bool { return s.load < 1 })},
	{"… and a load of 1 or more", alone(func(s situation) bool { return s.load >= 1 })},
	{"… and stray 429s", alone(func(s situation) bool { return s.strays > 0 })},
	{"… and a slow spell", alone(func(s situation) bool { return s.slowSpell })},
	{"… and a deadline under 20 median calls", alone(func(s situation) bool { return s.deadline < 20*s.median })},
	{"… and a round trip over a fifth of a median call", alone(func(s situation) bool { return 10*s.network > s.median })},
}

func alone(has func(situation) bool) func(situation) bool {
	return func(s situation) bool { return s.neighbours == 0 && has(s) }
}

// A total adds up the situations of one kind.
type total struct {
	situations  int
	behind      int // those in which the default stack answered 2% more of the calls
	ours, other tally
}

// compareAtRandom returns the total for each of the kinds, by its name.
func compareAtRandom(t *testing.T) map[string]total {
	t.Helper()
	totals := map[string]total{}
	for seed := range uint64(randomSituations) {
		s := draw(seed)
		o, other := s.compare(t)
		for _, kind := range kinds {
			if !kind.has(s) {
				continue
			}
			sum := totals[kind.name]
			if sum.situations++; other.answeredShare()-o.answeredShare() > 0.02 {
				sum.behind++
			}
			sum.ours.add(o)
			sum.other.add(other)
			totals[kind.name] = sum
		}
	}
	return totals
}

func randomTable(t *testing.T) {
	table("Random situations", "Kind", "Situations", "Behind in", "Calls answered", "Default stack", "Doubtful", "Default stack")
	totals := compareAtRandom(t)
	for _, kind := range kinds {
		sum := totals[kind.name]
		row(kind.name, fmt.Sprint(sum.situations), fmt.Sprint(sum.behind), percent(sum.ours.answeredShare()), percent(sum.other.answeredShare()),
			finePercent(sum.ours.doubtfulShare()), finePercent(sum.other.doubtfulShare()))
	}
}
