package session

import (
	"testing"
	"time"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func TestRation(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		var r ration
		drain := func() (n int) {
			for r.take() {
				n++
			}
			return n
		}
		Equal(t, "at once", drain(), 10)
		time.Sleep(29 * time.Second)
		Equal(t, "after 29 s", drain(), 0)
		time.Sleep(time.Second)
		Equal(t, "after 30 s", drain(), 1)
		r.refund()
		Equal(t, "after a refund", drain(), 1)
		time.Sleep(24 * time.Hour)
		r.refund()
		Equal(t, "after a day", drain(), 10)
	})
}
