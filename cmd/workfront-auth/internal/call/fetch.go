package call

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/redact"
)

// fetch gets a response through w, with the library's own retries.
func (s *sender) fetch(w *watchdog) (resp *http.Response, err error) {
	if len(s.sent.Tokens()) == 0 { // A Transport that has had no token would repeat its last error for a while.
		if s.transport, err = workfrontauth.NewTransport(s.cfg); err != nil {
			return nil, fault.NotApplied(finalError{err})
		}
	}
	client := &http.Client{Transport: s.transport.Wrap(w), CheckRedirect: s.checkRedirect}
	resp, err = s.do(w.ctx, client)
	if err == nil && resp.StatusCode == http.StatusExpectationFailed && s.request.DropExpect() { // See RFC 9110, section 10.1.1.
		_ = resp.Body.Close()
		resp, err = s.do(w.ctx, client)
	}
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		return nil, redact.Error(urlErr.Err, s.sent.Tokens()...) // The URL's query may hold a secret.
	}
	return resp, err
}

// do sends a copy of the request.
func (s *sender) do(ctx context.Context, client *http.Client) (*http.Response, error) {
	defer s.meter.Stop()
	req := s.request.Clone(ctx)
	if req.GetBody != nil {
		req.GetBody = func() (io.ReadCloser, error) {
			body, err := s.request.GetBody()
			return io.NopCloser(s.meter.Watch("sent", body, req.ContentLength)), err
		}
		req.Body, _ = req.GetBody()
	}
	return client.Do(req)
}
