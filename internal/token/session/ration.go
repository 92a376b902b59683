package session

import "time"

const (
	rationSize   = 10
	rationPeriod = 30 * time.Second
)

// A ration bounds the new tokens that 401s ask for: ten at once, and then one
// every 30 seconds. The zero ration is full.
type ration struct{ fullAt time.Time }

// take reports whether there is a token to be had, and counts it if so.
func (r *ration) take() bool {
	untilFull := max(time.Until(r.fullAt), 0) + rationPeriod
	if untilFull > rationSize*rationPeriod {
		return false
	}
	r.fullAt = time.Now().Add(untilFull)
	return true
}

// refund undoes one take.
func (r *ration) refund() { r.fullAt = r.fullAt.Add(-rationPeriod) }
