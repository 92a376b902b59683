package progress

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func TestLineShowsALongTransferAndIsErased(t *testing.T) {
	for total, want := range map[int64]string{4e6: "sent 1.0 MB of 4.0 MB (25%) at 1.0 MB/s", -1: "sent 1.0 MB at 1.0 MB/s"} {
		InBubble(t, want, func(t *testing.T) {
			var screen SyncBuffer
			m := &Meter{Terminal: &screen}
			r := m.Watch("sent", strings.NewReader(strings.Repeat("x", 4e6)), total)
			time.Sleep(time.Minute) // The transfer has not begun.
			Must(io.CopyN(io.Discard, r, 1e6))(t)
			time.Sleep(999 * time.Millisecond)
			Equal(t, "within a second", screen.String(), "")

			time.Sleep(2 * time.Millisecond)
			fmt.Fprintln(m, "a warning")
			erased := "\r" + strings.Repeat(" ", len(want)) + "\r"
			Equal(t, "after a second", screen.String(), "\r"+want+erased+"a warning\n")

			time.Sleep(time.Second)
			Must(io.Copy(io.Discard, r))(t)
			time.Sleep(time.Minute)
			Contains(t, screen.String(), "at 500.0 kB/s")
			Equal(t, "ends erased", strings.HasSuffix(screen.String(), " \r"), true)
		})
	}
}

func TestStoppedTransferIsNotShown(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		var screen SyncBuffer
		m := &Meter{Terminal: &screen}
		r := m.Watch("sent", strings.NewReader("ab"), 2)
		m.Stop()
		Must(r.Read(make([]byte, 1)))(t)
		time.Sleep(time.Minute)
		Equal(t, "screen", screen.String(), "")
	})
}
