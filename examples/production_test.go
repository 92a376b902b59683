package examples_test

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func setProductionBase(cfg *workfrontauth.Config) {
	if base, ok := http.DefaultTransport.(*http.Transport); ok { // Under httpmock.Activate, Base stays nil.
		base = base.Clone()
		base.MaxIdleConnsPerHost = 100 // at least your number of workers
		base.HTTP2 = &http.HTTP2Config{SendPingTimeout: 30 * time.Second}
		base.ResponseHeaderTimeout = 2 * time.Minute // more than your slowest report
		cfg.Base = base
	}
}

// A Base for production reuses its connections, notices a dead one, and gives
// each attempt a timeout.
func Example_production() {
	tenant := workfronttest.NewServer(answer("ok"))
	defer tenant.Close()
	cfg := tenant.ServerToServerConfig()
	setProductionBase(&cfg)
	transport, err := workfrontauth.NewTransport(cfg)
	if err != nil {
		panic(err)
	}
	client := &http.Client{Transport: transport}
	defer client.CloseIdleConnections()

	ready := func(ctx context.Context) error {
		_, err := transport.TokenSource().TokenContext(ctx)
		return err
	}
	fmt.Println("ready:", ready(context.Background()) == nil)
	show(client.Get(cfg.BaseURL()))
	// Output:
	// ready: true
	// 200 ok
}
