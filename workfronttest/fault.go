package workfronttest

import (
	"net/http"
	"net/http/httptest"
)

// A Fault is what one request gets in place of its answer.
// The zero Fault drops the connection before the request does any work.
type Fault struct {
	// Status is the HTTP status to answer with. Zero drops the connection.
	Status int

	// RetryAfter, if not empty, is sent as the Retry-After header.
	RetryAfter string

	// Applied lets the request do its work first, so that only the answer is
	// lost. This is the fault that makes a careless retry write twice.
	Applied bool
}

// FailCalls makes the next calls fail, each with one of the faults, in order. A
// call that gets a 401 or a 429 from t itself uses up no fault.
func (t *Tenant) FailCalls(faults ...Fault) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.callFaults = append(t.callFaults, faults...)
}

// FailExchanges makes the next requests for a token fail, each with one of the
// faults, in order.
func (t *Tenant) FailExchanges(faults ...Fault) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.exchangeFaults = append(t.exchangeFaults, faults...)
}

// withFault answers with the first fault in queue, or else by serve.
func (t *Tenant) withFault(queue *[]Fault, serve http.HandlerFunc, w http.ResponseWriter, r *http.Request) {
	fault, ok := t.nextFault(queue)
	if !ok {
		serve(w, r)
		return
	}
	if fault.Applied {
		serve(httptest.NewRecorder(), r)
	}
	if fault.Status == 0 {
		panic(http.ErrAbortHandler)
	}
	if fault.RetryAfter != "" {
		w.Header().Set("Retry-After", fault.RetryAfter)
	}
	writeError(w, fault.Status, "", "Injected fault.")
}

func (t *Tenant) nextFault(queue *[]Fault) (fault Fault, ok bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(*queue) == 0 {
		return Fault{}, false
	}
	fault, *queue = (*queue)[0], (*queue)[1:]
	return fault, true
}
