package main

import (
	"testing"
)

// A limiter can meet every row of a table, and fail just outside it. A total can
// hide a group that starves, so each group has the same weight. The test takes the
// first quarter of the draw.
func TestRandomSituationsGoBetterThanWithTheDefaultStack(t *testing.T) {
	t.Parallel()
	ours, other := compareAtRandom(t, scaled(uint64(randomSituations)/4))
	a, b := ours[0], other[0]
	judge(t, a.answered, a.groups >= 75 && a.meanFailing() <= 0.75*b.meanFailing() && a.doubtfulShare() <= 0.005,
		"in %d groups, %.3f fail against %.3f, and %.4f are doubtful", a.groups, a.meanFailing(), b.meanFailing(), a.doubtfulShare())
}
