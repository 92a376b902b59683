package delivery

import (
	"context"
	"net/http"
	"net/http/httptrace"
	"sync/atomic"
)

// A witness counts the connections that a request gets. It is much cheaper than a
// [tracker], since it neither sees the request ask for one nor can stop it.
//
// It is the request's context, which saves the allocation of [httptrace.WithClientTrace].
type witness struct {
	context.Context
	trace httptrace.ClientTrace
	outer func(httptrace.GotConnInfo) // the caller's own hook, if any
	got   atomic.Int32
}

// traceKeyHolder has a value only under the unexported key of a context's trace.
var traceKeyHolder = httptrace.WithClientTrace(context.Background(), new(httptrace.ClientTrace))

// observe starts to count the connections of req.
func observe(req *http.Request) *witness {
	w := &witness{Context: req.Context()}
	if outer := httptrace.ContextClientTrace(w.Context); outer != nil {
		w.trace, w.outer = *outer, outer.GotConn
	}
	w.trace.GotConn = w.gotConn
	*req = *req.WithContext(w)
	return w
}

func (w *witness) Value(key any) any {
	if traceKeyHolder.Value(key) != nil {
		return &w.trace
	}
	return w.Context.Value(key)
}

func (w *witness) gotConn(info httptrace.GotConnInfo) {
	if !isDryRun(info) {
		w.got.Add(1)
	}
	if w.outer != nil {
		w.outer(info)
	}
}

// connections returns those that the request has had so far.
func (w *witness) connections() connections {
	return connections{got: int(w.got.Load()), onlyGot: true}
}
