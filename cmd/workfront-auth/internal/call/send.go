package call

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/url"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/progress"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/senttokens"
	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/request/origin"
)

// A sender makes the call of a job.
type sender struct {
	*job
	stdout    io.Writer
	sent      *senttokens.Recorder
	meter     *progress.Meter // nil unless standard error is a terminal
	transport *workfrontauth.Transport
}

func newSender(j *job, stdout, stderr io.Writer) *sender {
	s := &sender{job: j, stdout: stdout, sent: &senttokens.Recorder{Next: answerFirst{unshared(http.DefaultTransport)}}}
	if isTerminal(stderr) {
		s.meter = &progress.Meter{Terminal: stderr}
		stderr = s.meter
	}
	s.cfg.Base, s.cfg.ExtraHosts, s.cfg.Logger = s.sent, origin.SharedAPIs(), slog.New(warnings{stderr, s.sent})
	return s
}

// fetch gets a response through w, with the library's own retries.
func (s *sender) fetch(w *watchdog) (resp *http.Response, err error) {
	if len(s.sent.Tokens()) == 0 { // A Transport that has had no token would repeat its last error for a while.
		if s.transport, err = workfrontauth.NewTransport(s.cfg); err != nil {
			return nil, fault.NotApplied(lastingError{err})
		}
	}
	client := &http.Client{Transport: s.transport.Wrap(w), CheckRedirect: s.checkRedirect}
	resp, err = s.do(w.ctx, client)
	if err == nil && resp.StatusCode == http.StatusExpectationFailed && s.request.addedExpect { // See RFC 9110, section 10.1.1.
		_ = resp.Body.Close()
		s.request.Header.Del("Expect")
		s.request.addedExpect = false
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

// unshared returns a transport like rt that sends each request over HTTP/1.1, on
// a connection of its own. net/http then never resends a write, which Go 1.26 can
// do over HTTP/2.
func unshared(rt http.RoundTripper) http.RoundTripper {
	t, ok := rt.(*http.Transport)
	if !ok {
		return rt
	}
	t = t.Clone()
	t.Protocols = new(http.Protocols)
	t.Protocols.SetHTTP1(true)
	if t.TLSClientConfig != nil {
		t.TLSClientConfig.NextProtos = nil // a clone would go on offering HTTP/2
	}
	// DisableKeepAlives would send "Connection: close". That invites a server to
	// hang up on an upload, and its answer can then be lost.
	t.MaxIdleConnsPerHost = -1
	return t
}
