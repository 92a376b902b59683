package examples_test

import (
	"errors"
	"fmt"
	"log"
	"net/http"
	"sync/atomic"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// A gate is a Base that refuses new requests once the program is shutting down.
type gate struct {
	closed atomic.Bool
	next   http.RoundTripper
}

func (g *gate) RoundTrip(req *http.Request) (*http.Response, error) {
	if !g.closed.Load() {
		return g.next.RoundTrip(req)
	}
	if req.Body != nil {
		req.Body.Close()
	}
	return nil, fmt.Errorf("shutting down: %w", workfrontauth.ErrNotApplied)
}

// A write that the gate refuses is not left in doubt.
func Example_gate() {
	cfg := workfronttest.NewTenant(answer("ok")).ServerToServerConfig()
	g := &gate{next: cfg.Base}
	cfg.Base = g
	transport, err := workfrontauth.NewTransport(cfg)
	if err != nil {
		log.Fatal(err)
	}
	client := &http.Client{Transport: transport}
	show(client.Post(cfg.BaseURL(), "", nil))

	g.closed.Store(true)
	_, err = client.Post(cfg.BaseURL(), "", nil)
	fmt.Println(errors.Is(err, workfrontauth.ErrNotApplied), transport.Stats().Doubtful)
	// Output:
	// 200 ok
	// true 0
}
