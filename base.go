package workfrontauth

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
)

// base is Config.Base, with nil given its meaning.
type base struct{ rt http.RoundTripper }

func (b base) RoundTrip(req *http.Request) (*http.Response, error) {
	rt := b.get()
	if rt == nil {
		return attempt.Fail(req, errors.New("workfrontauth: http.DefaultTransport would call itself; set Config.Base to the transport that it replaced"))
	}
	resp, err := rt.RoundTrip(req)
	switch {
	case err != nil:
		return nil, err
	case resp == nil:
		return nil, attempt.Error{Err: fmt.Errorf("workfrontauth: Config.Base (%T) returned neither a response nor an error", rt), Final: true}
	case resp.Body == nil: // Mocks leave it nil, and http.Client allows that.
		resp.Body = http.NoBody
	}
	return resp, nil
}

// get returns the RoundTripper to use now, or nil if that would never end.
func (b base) get() http.RoundTripper {
	if b.rt != nil {
		return b.rt
	}
	if t, ok := http.DefaultTransport.(*Transport); ok && t.base.rt == nil {
		return nil
	}
	return http.DefaultTransport
}

// serves reports whether b is a stack of Transports with one that has a token for u.
func (b base) serves(u *url.URL) bool {
	t, ok := b.rt.(*Transport)
	return ok && (t.hosts.contain(u) || t.base.serves(u))
}
