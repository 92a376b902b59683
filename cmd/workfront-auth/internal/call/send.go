package call

import (
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/url"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/witness"
	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/origin"
	"github.com/workfrontauth/workfrontauth/internal/redact"
)

// send sends the request, and copies the response's body to stdout as it comes. It
// returns an error only if there was no response.
func (j *job) send(stdout, stderr io.Writer) (answer, error) {
	cfg, r := j.cfg, j.request
	seen := &witness.Witness{Next: unshared(http.DefaultTransport)}
	cfg.Base, cfg.ExtraHosts, cfg.Logger = seen, origin.SharedAPIs(), slog.New(warnings{stderr, seen})
	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		return answer{}, fault.NotApplied(err)
	}
	client.CheckRedirect = j.checkRedirect
	resp, err := do(client, r)
	if err != nil {
		if urlErr, ok := errors.AsType[*url.Error](err); ok {
			err = urlErr.Err // The URL's query may hold a secret.
		}
		return answer{}, redact.Error(err, seen.Hidden()...)
	}
	defer resp.Body.Close()

	flaw, err := within(r.Context(), func() (string, error) {
		printed, w := io.Pipe()
		flaws := make(chan string)
		go func() {
			flaw := flawOf(r, j.effect, resp, printed)
			_, _ = io.Copy(io.Discard, printed)
			flaws <- flaw
		}()
		err := censor(stdout, io.TeeReader(resp.Body, w), seen.Hidden)
		_ = w.Close()
		return <-flaws, err
	})
	if err != nil {
		flaw = "its body is incomplete: " + seen.Redact(err.Error())
	}
	return answer{resp.StatusCode, flaw}, nil
}

// do sends r. If a server refuses the Expect header that was added to r, do sends
// it once more without that header, as RFC 9110 asks in section 10.1.1.
func do(client *http.Client, r *request) (*http.Response, error) {
	req := r.Clone(r.Context())
	if r.GetBody != nil {
		req.Body, _ = r.GetBody()
	}
	resp, err := client.Do(req)
	if err != nil || resp.StatusCode != http.StatusExpectationFailed || !r.addedExpect {
		return resp, err
	}
	_ = resp.Body.Close()
	r.Header.Del("Expect")
	r.addedExpect = false
	return do(client, r)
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
