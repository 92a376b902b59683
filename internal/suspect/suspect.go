// Package suspect keeps an endpoint that answers 401 to every token from
// costing a token per call. Nothing in such a response tells it from a dead
// session, but whether a new token helps does.
//
// Each token that an endpoint asks for makes it wait before it may ask again:
// not at all after the first, then 2 seconds, doubling up to 4 minutes, until a
// token helps it. Paths that have just been working wait apart from the rest of
// their endpoint, and once there are four waits, endpoints that have not been
// working share one more.
package suspect

import (
	"maps"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	minWait, maxWait = 2 * time.Second, 4 * time.Minute

	crowd  = 4
	shared = "" // the key of the shared wait

	// These bound the memory.
	forgetAfter = time.Hour
	maxWorking  = 1000
)

// A List holds the waits. The zero List is ready to use.
type List struct {
	inUse atomic.Bool // whether waits has entries; spares healthy calls the lock

	mu      sync.Mutex // guards the rest
	waits   map[string]*wait
	working map[string]bool // the endpoints and paths that have taken a token since one was last wasted
}

type wait struct {
	until          time.Time
	next           time.Duration
	endpoint, path string // that asked last

	// If its call was not replayed, the endpoint's next answer tells whether the
	// token helped. One for another path tells that of the other paths alone.
	untested, onlyPath bool
}

// Charge reports whether the endpoint of req may have a new token now, and if
// so starts its next wait.
func (l *List) Charge(req *http.Request) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	now, name := time.Now(), endpoint(req)
	if l.waits == nil {
		l.waits = map[string]*wait{}
	}
	l.forget(func(w *wait) bool { return now.Sub(w.until) > forgetAfter })

	key := name
	switch {
	case l.working[req.Method+req.URL.Path]:
		key += " (working)"
	case l.waits[name] == nil && len(l.waits) >= crowd && !l.working[name]:
		key = shared
	}
	if w := l.waits[key]; w == nil || w.onlyPath && w.path != req.URL.Path {
		l.waits[key] = new(wait)
		l.inUse.Store(true)
	}
	w := l.waits[key]
	if now.Before(w.until) {
		return false
	}
	*w = wait{until: now.Add(w.next), next: min(max(2*w.next, minWait), maxWait), endpoint: name, path: req.URL.Path}
	return true
}

// Replayed records what came of a 401 to req: the response to its replay, or
// nil if there was none.
func (l *List) Replayed(req *http.Request, resp *http.Response) {
	l.mu.Lock()
	defer l.mu.Unlock()
	name := endpoint(req)
	switch {
	case resp == nil || ignoresToken(resp.StatusCode):
		l.setUntested(name, true)
	case resp.StatusCode == http.StatusUnauthorized:
		l.setUntested(name, false)
		clear(l.working)
	default:
		l.forget(func(w *wait) bool { return w.endpoint == name })
		l.markWorking(req)
	}
}

// Answered records the status of the first response to req.
func (l *List) Answered(req *http.Request, status int) {
	if !l.inUse.Load() || ignoresToken(status) {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	name := endpoint(req)
	if status == http.StatusUnauthorized {
		l.setUntested(name, false)
		return
	}
	for _, w := range l.waits {
		if w.endpoint == name && w.untested {
			w.onlyPath = true
		}
	}
	l.forget(func(w *wait) bool { return w.endpoint == name && w.untested && w.path == req.URL.Path })
	l.markWorking(req)
}

// ignoresToken reports whether a status may come before any look at the token.
func ignoresToken(status int) bool {
	return status == http.StatusTooManyRequests || status > http.StatusInternalServerError
}

func (l *List) setUntested(name string, untested bool) {
	for _, w := range l.waits {
		if w.endpoint == name {
			w.untested = untested
		}
	}
}

func (l *List) markWorking(req *http.Request) {
	if l.working == nil || len(l.working) >= maxWorking {
		l.working = map[string]bool{}
	}
	l.working[endpoint(req)], l.working[req.Method+req.URL.Path] = true, true
}

func (l *List) forget(which func(*wait) bool) {
	maps.DeleteFunc(l.waits, func(_ string, w *wait) bool { return which(w) })
	l.inUse.Store(len(l.waits) > 0)
}

// endpoint names the verb and path of req, less the IDs in the path.
func endpoint(req *http.Request) string {
	segments := strings.Split(req.URL.Path, "/")
	for i, s := range segments {
		if strings.ContainsAny(s, "0123456789") {
			segments[i] = "*"
		}
	}
	return req.Method + " " + strings.Join(segments, "/")
}
