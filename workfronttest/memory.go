package workfronttest

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/fault"
)

// RoundTrip serves req in memory, whatever its host. The handler's response
// is buffered, and a handler that panics drops the connection. Like net/http,
// RoundTrip refuses a malformed header, such as one with a line end.
//
// The method value is also an httpmock responder:
//
//	httpmock.RegisterNoResponder(tenant.RoundTrip)
func (t *Tenant) RoundTrip(req *http.Request) (*http.Response, error) {
	r := asReceived(req)
	defer r.Body.Close()
	if err := cmp.Or(checkHeader(req.Header), fault.Ended(req.Context())); err != nil {
		return nil, err
	}

	w := httptest.NewRecorder()
	w.Header().Set("Date", time.Now().UTC().Format(http.TimeFormat))
	done := make(chan error, 1)
	go func() {
		err := io.ErrUnexpectedEOF
		defer func() {
			if p := recover(); p != nil {
				err = fmt.Errorf("workfronttest: connection dropped (%v): %w", p, err)
			}
			done <- err
		}()
		t.ServeHTTP(w, r)
		err = nil
	}()

	select {
	case <-req.Context().Done():
		return nil, fault.Ended(req.Context())
	case err := <-done:
		if err != nil {
			return nil, err
		}
	}
	resp := w.Result()
	resp.Request = req
	if req.Method == http.MethodHead {
		resp.Body = http.NoBody
	}
	return resp, nil
}

// asReceived returns req as a server would see it.
func asReceived(req *http.Request) *http.Request {
	r := req.Clone(req.Context())
	r.Method = cmp.Or(r.Method, http.MethodGet)
	r.Host = cmp.Or(r.Host, r.URL.Host)
	r.URL.Scheme, r.URL.Host, r.URL.User = "", "", nil
	r.URL.Path = cmp.Or(r.URL.Path, "/")
	r.RequestURI = r.URL.RequestURI()
	r.Header = http.Header{}
	for name, values := range req.Header {
		for _, value := range values {
			r.Header.Add(name, value)
		}
	}
	if r.Body == nil {
		r.Body = http.NoBody
	}
	return r
}
