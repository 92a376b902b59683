// Package resume is the layer that fetches a read again when its body breaks off.
package resume

import (
	"cmp"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/layer/retry"
)

// maxFetches is how often one body is fetched, including the first time.
const maxFetches = 4

// A Transport resumes the body of a read's 200 if it breaks off, unless it is an event stream.
//
// When the body breaks off, the read is sent again. If the new answer has the
// same status and [shape], and begins with the bytes that the caller has had, the
// caller reads on from it. Otherwise the caller gets the first error. So the
// caller gets exactly one answer, and never a mixture. A running hash stands for
// the bytes, so nothing is buffered.
//
// A body is fetched four times at most, or MaxAttempts times if that is fewer.
// It is not fetched once it is closed, or once its request's context has ended.
// A new answer must catch up with the caller within the longest time that an
// earlier one took to give its bytes, plus a minute. Without that bound, a read
// could wait for ever for a stalled body, or for a slot that its own caller holds.
type Transport struct {
	Policy retry.Policy
	Log    *slog.Logger
	Next   http.RoundTripper
}

// RoundTrip implements [http.RoundTripper].
func (t *Transport) RoundTrip(req *http.Request) (*http.Response, error) {
	began := time.Now()
	resp, err := t.Next.RoundTrip(req)
	if err != nil || resp.StatusCode != http.StatusOK || resp.Body == http.NoBody || IsEventStream(resp) {
		return resp, err
	}
	// The clone keeps a caller who reuses req too early from changing what is sent.
	resp.Body = &body{layer: t, req: req.Clone(req.Context()), shape: shapeOf(resp), began: began, took: time.Since(began), src: resp.Body, fetches: 1}
	return resp, nil
}

// IsEventStream reports whether resp is a stream of server-sent events.
func IsEventStream(resp *http.Response) bool {
	const stream = "text/event-stream"
	mediaType := first(resp.Header["Content-Type"])
	return len(mediaType) >= len(stream) && strings.EqualFold(mediaType[:len(stream)], stream)
}

// first is [http.Header.Get] for the values under a name that is canonical already.
func first(values []string) string {
	if len(values) == 0 {
		return ""
	}
	return values[0]
}

// A shape is what two answers must share besides their first bytes. It has the
// headers that describe the body, as the caller already has those of the first.
type shape struct {
	status                                           int
	length                                           int64
	mediaType, encoding, etag, modified, disposition string
}

func shapeOf(resp *http.Response) shape {
	h := resp.Header
	return shape{resp.StatusCode, resp.ContentLength,
		first(h["Content-Type"]), first(h["Content-Encoding"]), first(h["Etag"]), first(h["Last-Modified"]), first(h["Content-Disposition"])}
}

// fits reports whether a later answer has the shape s. A server that guesses the
// type from the body sends none for a body that breaks off at once.
func (s shape) fits(later shape) bool {
	s.mediaType = cmp.Or(s.mediaType, later.mediaType)
	return s == later
}
