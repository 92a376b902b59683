// Package suspect tells a 401 that means a dead session from one that an
// endpoint gives to every session, so that the second kind does not cost an
// exchange per call.
//
// Nothing in the response tells them apart. What does is whether a new token
// helped the last time.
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
	// maxStrikes is the number of tokens that an endpoint may waste. One is
	// too few: a session can be revoked twice during a call. A request other
	// than the one that was refused last gets one more.
	maxStrikes = 2

	// crowd is the number of endpoints with strikes from which only those
	// known to work are believed.
	crowd = 4

	// silence is how long no call must have been accepted for a suspect to be
	// believed once more, as the session may be dead after all.
	silence = 30 * time.Second

	// forgetAfter is the time after its last 401 that an endpoint is cleared.
	forgetAfter = 2 * time.Minute

	// maxWorking bounds the memory for endpoints known to work.
	maxWorking = 1000
)

// A List remembers the endpoints for which a new token did not help.
// The zero List is ready to use.
type List struct {
	inUse atomic.Bool // whether records has entries; spares healthy calls the lock

	mu      sync.Mutex // guards the rest
	records map[string]record
	working map[string]bool
	aliveAt time.Time // the latest reason to think that the session is alive
}

type record struct {
	strikes   int
	uri       string    // of the request that earned the latest strike, until it works
	refusedAt time.Time // the latest 401
}

// Believe reports whether a 401 to req is a reason to get a new token.
func (l *List) Believe(req *http.Request) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	maps.DeleteFunc(l.records, func(_ string, r record) bool { return now.Sub(r.refusedAt) > forgetAfter })
	l.inUse.Store(len(l.records) > 0)

	key := endpoint(req)
	r, listed := l.records[key]
	if listed {
		r.refusedAt = now
		l.records[key] = r
	}
	allowed := maxStrikes
	if r.uri != req.URL.RequestURI() {
		allowed++ // the fault may lie with one object
	}
	trusted := r.strikes < allowed && (len(l.records) < crowd || l.working[key])
	return trusted || now.Sub(l.aliveAt) >= silence
}

// Wasted records that req cost a token and is not known to have gained by it.
func (l *List) Wasted(req *http.Request) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.records) == 0 {
		l.records, l.working = map[string]record{}, map[string]bool{}
	}
	key := endpoint(req)
	l.aliveAt = time.Now()
	l.records[key] = record{strikes: l.records[key].strikes + 1, uri: req.URL.RequestURI(), refusedAt: l.aliveAt}
	l.inUse.Store(true)
}

// Accepted records that the tenant took the token of req. It clears the
// endpoint if req was helped by the new token that it asked for. Any other
// success may be for another object, or with another body.
func (l *List) Accepted(req *http.Request, helped bool) {
	if !l.inUse.Load() {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	key := endpoint(req)
	if helped {
		delete(l.records, key)
		l.inUse.Store(len(l.records) > 0)
	} else if r := l.records[key]; r.uri == req.URL.RequestURI() {
		r.uri = ""
		l.records[key] = r
	}
	if len(l.working) < maxWorking {
		l.working[key] = true
	}
	l.aliveAt = time.Now()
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
