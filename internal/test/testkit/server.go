package testkit

import (
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
)

// Silent discards a server's log.
var Silent = log.New(io.Discard, "", 0)

// CountingServer returns an unstarted server, and the number of its requests.
func CountingServer(t *testing.T) (*httptest.Server, *atomic.Int32) {
	t.Helper()
	var requests atomic.Int32
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { requests.Add(1) }))
	server.Config.ErrorLog = Silent
	t.Cleanup(server.Close)
	return server, &requests
}

// Answer returns a handler that answers every call with body.
func Answer(body string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) })
}
