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
	"github.com/workfrontauth/workfrontauth/internal/intent"
	"github.com/workfrontauth/workfrontauth/internal/origin"
	"github.com/workfrontauth/workfrontauth/internal/redact"
)

// send sends r, and copies the response's body to stdout as it comes. It returns
// an error only if there was no response.
func send(cfg workfrontauth.Config, r *request, e effect, stdout, stderr io.Writer) (answer, error) {
	seen := &witness.Witness{Next: unshared(http.DefaultTransport)}
	cfg.Base, cfg.ExtraHosts, cfg.Logger = seen, origin.SharedAPIs(), slog.New(warnings{stderr, seen})
	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		return answer{}, fault.NotApplied(err)
	}
	// A download may redirect. Any other request could be repeated by that, or
	// take its data or its own credential to another host.
	if e != read || r.ContentLength > 0 || intent.Of(r.Request).Credential {
		client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	}
	resp, err := client.Do(r.Request)
	if err != nil {
		if urlErr, ok := errors.AsType[*url.Error](err); ok {
			err = urlErr.Err // without the URL, whose query may hold a secret
		}
		return answer{}, redact.Error(err, seen.Hidden()...)
	}
	defer resp.Body.Close()

	flaw, err := fault.Within(r.Context(), func() (string, error) { // stdout may be a pipe that nobody reads
		printed, w := io.Pipe()
		flaws := make(chan string)
		go func() {
			flaw := flawOf(r, resp, printed)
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
