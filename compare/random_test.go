package main

import "testing"

// A limiter can meet every row of a table, and fail just outside it.
func TestRandomSituationsGoNoWorseThanWithTheDefaultStack(t *testing.T) {
	t.Parallel()
	totals := compareAtRandom(t)
	alone, all := totals["With no neighbours"], totals["All"]
	t.Logf("with no neighbours, %d calls answered against %d; in all, %s doubtful", alone.ours.answered, alone.other.answered, finePercent(all.ours.doubtfulShare()))
	if alone.situations < 50 || alone.ours.answered < alone.other.answered || all.ours.doubtfulShare() > 0.005 {
		t.Fail()
	}
}
