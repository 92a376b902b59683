// Package attempt holds the little that the layers of the transport tell each
// other. It goes down in a request's context, and comes up in the error.
package attempt

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"time"
)

// ErrNoRoom ends a queued call that has waited in vain.
var ErrNoRoom = errors.New("workfrontauth: gave up waiting for a slot: the API has answered nothing but 429 for 15 minutes")

// An Error says what is known about a failed attempt. Only the outermost error
// counts, so a layer that rewords one must keep it outermost.
//
// It is not the public error, and never leaves the Transport. The public error is a
// verdict on a whole call, and it can come back: Base may return the error of another
// call. If the two were one type, that error would pass for proof that this attempt
// was not sent, and a write would be repeated.
type Error struct {
	Err    error
	Unsent bool // the tenant provably did nothing
	Final  bool // another attempt would not help
}

func (e Error) Error() string { return e.Err.Error() }

// ErrorOf returns what is known about err, which may be nothing.
func ErrorOf(err error) Error {
	if known, ok := err.(Error); ok { //nolint:errorlint // One further down is about another request.
		return known
	}
	return Error{Err: err}
}

// NotApplied reports whether err proves that the call of req did nothing. It never
// does after a redirect, because an earlier request may have done the work.
func NotApplied(req *http.Request, err error) bool { return ErrorOf(err).Unsent && req.Response == nil }

// Fail ends a call whose request was not passed on, and closes its body.
func Fail(req *http.Request, err error) (*http.Response, error) {
	if req.Body != nil {
		_ = req.Body.Close()
	}
	return nil, Error{Err: err, Unsent: true, Final: true}
}

// Redirected reports whether resp came after a redirect that was dealt with further down,
// as by a Base that follows it. The status then says nothing about what req itself did.
// The signs are the link between hops that an [http.Client] leaves, or a verb that has become GET.
func Redirected(req *http.Request, resp *http.Response) bool {
	last := resp.Request
	return last != nil && (last.Response != nil && last.Response != req.Response ||
		last.Method == http.MethodGet && cmp.Or(req.Method, http.MethodGet) != http.MethodGet)
}

// MarkRedirected makes [Redirected] true of req and resp.
func MarkRedirected(req *http.Request, resp *http.Response) {
	resp.Request = new(*req)
	resp.Request.Response = new(http.Response)
}

// A History is what a call went through before it got this far. A call that
// has met no trouble has the zero History, which costs nothing.
type History struct {
	Began     time.Time // when the call began
	Retry     bool      // an earlier attempt failed
	Throttles int       // how many attempts got a 429
}

type historyKey struct{}

// With returns a shallow copy of req that has the history h.
func With(req *http.Request, h History) *http.Request {
	return req.WithContext(context.WithValue(req.Context(), historyKey{}, h))
}

// HistoryOf returns the history of the request that has ctx.
func HistoryOf(ctx context.Context) History {
	h, _ := ctx.Value(historyKey{}).(History)
	return h
}
