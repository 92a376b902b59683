// Package progress shows a transfer on one line of a terminal.
package progress

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"time"
)

const (
	delay    = time.Second // before a transfer is first shown
	interval = 250 * time.Millisecond
)

// A Meter shows the latest transfer, once that has run for a second. It is safe
// for concurrent use. A nil Meter shows nothing.
type Meter struct {
	Terminal io.Writer

	mu      sync.Mutex // guards the rest, and the fields of current
	current *transfer  // nil if there is none
	width   int        // the width of the line that is shown
}

type transfer struct {
	meter       *Meter
	src         io.Reader
	verb        string
	done, total int64
	began       time.Time // at its first Read
}

// Watch returns a reader of src whose progress m shows. A total of less than 1 is unknown.
func (m *Meter) Watch(verb string, src io.Reader, total int64) io.Reader {
	if m == nil {
		return src
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.erase()
	m.current = &transfer{meter: m, src: src, verb: verb, total: total}
	return m.current
}

// Stop erases the line, and shows no more of the transfers so far.
func (m *Meter) Stop() {
	if m == nil {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.erase()
	m.current = nil
}

// Write erases the line, and writes p to the terminal.
func (m *Meter) Write(p []byte) (int, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.erase()
	return m.Terminal.Write(p)
}

// erase uses spaces, as old Windows consoles know no escape codes. The caller holds m.mu.
func (m *Meter) erase() {
	if m.width > 0 {
		fmt.Fprint(m.Terminal, "\r", strings.Repeat(" ", m.width), "\r")
		m.width = 0
	}
}

func (t *transfer) Read(p []byte) (int, error) {
	t.count(0, false)
	n, err := t.src.Read(p)
	t.count(n, err != nil)
	return n, err
}

func (t *transfer) count(n int, hasEnded bool) {
	m := t.meter
	m.mu.Lock()
	defer m.mu.Unlock()
	if t.done += int64(n); t.began.IsZero() {
		t.began = time.Now()
		time.AfterFunc(delay, t.draw)
	}
	if hasEnded && m.current == t {
		m.erase()
		m.current = nil
	}
}

func (t *transfer) draw() {
	m := t.meter
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.current != t {
		return
	}
	line := t.verb + " " + size(float64(t.done))
	if t.total > 0 {
		line += fmt.Sprintf(" of %s (%d%%)", size(float64(t.total)), 100*t.done/t.total)
	}
	line += " at " + size(float64(t.done)/time.Since(t.began).Seconds()) + "/s"
	m.width = max(m.width, len(line))
	fmt.Fprintf(m.Terminal, "\r%-*s", m.width, line)
	time.AfterFunc(interval, t.draw)
}

func size(bytes float64) string {
	if bytes < 1000 {
		return fmt.Sprintf("%.0f B", bytes)
	}
	for _, unit := range []string{"kB", "MB"} {
		bytes /= 1000
		if bytes < 1000 {
			return fmt.Sprintf("%.1f %s", bytes, unit)
		}
	}
	return fmt.Sprintf("%.2f GB", bytes/1000)
}
