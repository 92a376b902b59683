package testkit

import (
	"context"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
)

// A Result is how a call ended.
type Result struct {
	Status int
	Body   string
	Err    error
}

// Request returns a new request.
func Request(ctx context.Context, t testing.TB, method, url string, body io.Reader) *http.Request {
	t.Helper()
	return Must(http.NewRequestWithContext(ctx, method, url, body))(t)
}

// Do makes a call and reads the response.
func Do(client *http.Client, req *http.Request) Result {
	resp, err := client.Do(req)
	if err != nil {
		return Result{Err: err}
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	return Result{resp.StatusCode, string(body), err}
}

// Send makes a call that has no body.
func Send(client *http.Client, method, url string) Result { return send(client, method, url, nil) }

func send(client *http.Client, method, url string, body io.Reader) Result {
	req, err := http.NewRequest(method, url, body)
	if err != nil {
		return Result{Err: err}
	}
	return Do(client, req)
}

// Get makes a read.
func Get(client *http.Client, url string) Result { return Send(client, http.MethodGet, url) }

// Want checks that the call got a response with this status.
func (r Result) Want(t *testing.T, status int) Result {
	t.Helper()
	if r.Err != nil || r.Status != status {
		t.Errorf("got status %d, error %v; want %d", r.Status, r.Err, status)
	}
	return r
}

// A TrackedBody is a request body with no GetBody that counts its closings.
type TrackedBody struct {
	io.Reader
	Closed atomic.Int32
}

// Close counts the closing.
func (b *TrackedBody) Close() error {
	b.Closed.Add(1)
	return nil
}

// Post makes a write that has a body.
func Post(client *http.Client, url string) Result {
	return send(client, http.MethodPost, url, strings.NewReader("x"))
}
