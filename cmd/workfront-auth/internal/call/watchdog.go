package call

import (
	"context"
	"errors"
	"io"
	"net/http"
	"sync/atomic"
	"time"
)

const maxSilence = 3 * time.Minute

var errSilence = errors.New("nothing was heard for three minutes")

// A watchdog is a RoundTripper that cuts one try short, by ending ctx, when the server has
// been silent for three minutes. It is beneath the library, and so times only the waits for
// headers and for a body's next bytes. It sees no exchange, and no wait after a 429.
type watchdog struct {
	ctx    context.Context
	cancel context.CancelCauseFunc
	next   http.RoundTripper

	until    time.Time // when it stops cutting
	disarmed atomic.Bool
	refusal  atomic.Pointer[http.Header]
}

// newWatchdog returns a watchdog that cuts until the given time. The caller must call end.
func newWatchdog(ctx context.Context, next http.RoundTripper, until time.Time) *watchdog {
	w := &watchdog{next: next, until: until}
	w.ctx, w.cancel = context.WithCancelCause(ctx)
	return w
}

func (w *watchdog) RoundTrip(req *http.Request) (*http.Response, error) {
	timer := time.AfterFunc(maxSilence, w.cut)
	resp, err := w.next.RoundTrip(req)
	timer.Stop()
	w.refusal.Store(nil)
	if err != nil {
		return nil, err
	}
	if isOutage(resp.StatusCode) || resp.StatusCode == http.StatusTooManyRequests {
		w.refusal.Store(&resp.Header)
	}
	if resp.Body != nil && w.isArmed() {
		resp.Body = watchedBody{resp.Body, timer}
	}
	return resp, nil
}

func (w *watchdog) isArmed() bool { return !w.disarmed.Load() && time.Now().Before(w.until) }

func (w *watchdog) cut() {
	if w.isArmed() {
		w.cancel(errSilence)
	}
}

// disarm lets the rest of the try be silent for any time.
func (w *watchdog) disarm() { w.disarmed.Store(true) }

func (w *watchdog) hasCut() bool { return errors.Is(context.Cause(w.ctx), errSilence) }

// end ends the try.
func (w *watchdog) end() { w.cancel(nil) }

// refusalHeader returns the header of the latest response if that was an outage or a 429, and otherwise nil.
// The library keeps such a response to itself if it was fetching a broken body again.
func (w *watchdog) refusalHeader() http.Header {
	if header := w.refusal.Load(); header != nil {
		return *header
	}
	return nil
}

// isOutage reports whether a status says that the server cannot answer for now.
func isOutage(status int) bool {
	return status >= http.StatusInternalServerError || status == http.StatusRequestTimeout
}

// A watchedBody runs a timer during each Read.
type watchedBody struct {
	io.ReadCloser
	timer *time.Timer
}

func (b watchedBody) Read(p []byte) (int, error) {
	b.timer.Reset(maxSilence)
	defer b.timer.Stop()
	return b.ReadCloser.Read(p)
}

func (b watchedBody) Close() error {
	b.timer.Stop()
	return b.ReadCloser.Close()
}
