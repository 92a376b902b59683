// Package doubt is the layer that reports a write whose outcome is unknown.
package doubt

import (
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	"github.com/workfrontauth/workfrontauth/internal/request/intent"
)

// Warning is the message that is logged for such a write.
const Warning = "workfrontauth: a write may have been applied; look before you repeat it"

// A Transport counts and logs each write that ends in a 5xx, or in an error after
// which it may have been applied. Next makes all the attempts of a write.
type Transport struct {
	Count *atomic.Int64
	Log   *slog.Logger
	Next  http.RoundTripper
}

// RoundTrip implements [http.RoundTripper].
func (t *Transport) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := t.Next.RoundTrip(req)
	switch {
	case err != nil && !attempt.NotApplied(req, err):
		t.report(req, slog.String("error", redact.Queries(err.Error())))
	case err == nil && resp.StatusCode >= http.StatusInternalServerError:
		t.report(req, slog.Int("status", resp.StatusCode))
	}
	return resp, err
}

func (t *Transport) report(req *http.Request, outcome slog.Attr) {
	t.Count.Add(1)
	about := []slog.Attr{slog.String("method", req.Method), slog.String("path", req.URL.Path)}
	if verbs := intent.Noted(req).Overrides; verbs != nil {
		about = append(about, slog.String("method_parameter", strings.Join(verbs, ",")))
	}
	t.Log.LogAttrs(req.Context(), slog.LevelWarn, Warning, append(about, outcome)...)
}
