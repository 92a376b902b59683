package workfronttest

import (
	"slices"
	"time"
)

// A Window is the minute over which a rate is counted. Adobe does not say
// which kind it uses.
type Window int

// The kinds of Window.
const (
	FixedWindow   Window = iota // each minute of the clock
	SlidingWindow               // the last 60 seconds
)

// SetPlanningRate makes t answer 429 to a call under /maestro once it has served
// perMinute such calls in the window. The 429 has no Retry-After. Adobe documents
// a rate of 200. Zero, the default, means no limit.
func (t *Tenant) SetPlanningRate(perMinute int, window Window) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.planning = rate{perMinute: perMinute, window: window}
}

type rate struct {
	perMinute int
	window    Window
	taken     []time.Time
}

// allow reports whether the rate has room for a call now, and counts it if so.
func (r *rate) allow() bool {
	if r.perMinute <= 0 {
		return true
	}
	now := time.Now()
	start := now.Truncate(time.Minute)
	if r.window == SlidingWindow {
		start = now.Add(1 - time.Minute)
	}
	r.taken = slices.DeleteFunc(r.taken, func(at time.Time) bool { return at.Before(start) })
	if len(r.taken) >= r.perMinute {
		return false
	}
	r.taken = append(r.taken, now)
	return true
}
