package limiter

import (
	"net/http"
	"time"
)

// The Planning API's documented rate.
const (
	perMinute = 200
	minGap    = time.Minute / perMinute
)

// A pace keeps calls within the Planning API's rate.
//
// After a 429, calls start no closer together than that rate allows. Each 429
// makes the gap four times as long, up to 8 seconds, and each call that is
// served halves it. The pace is dropped once it has held up no call for a minute.
type pace struct {
	gap       time.Duration // 0 while there is no pace
	startedAt time.Time     // the latest call
	neededAt  time.Time     // the latest 429, or call that came close behind another
}

func (p *pace) engaged() bool { return p.gap > 0 }

func (p *pace) opensAt(int) time.Time { return p.startedAt.Add(p.gap) }

func (p *pace) started(now time.Time, _ int) {
	if now.Sub(p.startedAt) < 2*p.gap {
		p.neededAt = now
	}
	p.startedAt = now
}

func (p *pace) ended(now time.Time, c outcome) {
	switch {
	case c.status == http.StatusTooManyRequests:
		p.gap, p.neededAt = min(max(haste*p.gap, minGap), maxPause), now
	case !c.started.IsZero(): // one from before the pace says nothing of the present
		p.gap = max(p.gap/2, minGap)
	}
}

func (p *pace) lapse() {
	if time.Since(p.neededAt) > time.Minute {
		*p = pace{}
	}
}
