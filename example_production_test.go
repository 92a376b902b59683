package workfrontauth_test

import (
	"context"
	"errors"
	"expvar"
	"fmt"
	"log"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func productionBase() *http.Transport {
	base := http.DefaultTransport.(*http.Transport).Clone()
	base.MaxIdleConnsPerHost = 100 // at least your number of workers
	base.HTTP2 = &http.HTTP2Config{SendPingTimeout: 30 * time.Second}
	base.ResponseHeaderTimeout = 2 * time.Minute // more than your slowest report
	return base
}

// A Base for production reuses its connections, notices a dead one, and gives
// each attempt a timeout.
func Example_production() {
	tenant := workfronttest.NewServer(answer("ok"))
	defer tenant.Close()
	cfg := tenant.ServerToServerConfig()
	cfg.Base = productionBase()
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

// Stats can be published with expvar, which serves them at /debug/vars.
func ExampleTransport_Stats() {
	tenant := workfronttest.NewTenant(answer("ok"))
	tenant.FailCalls(workfronttest.Fault{Status: http.StatusBadGateway})
	cfg := tenant.ServerToServerConfig()
	transport, err := workfrontauth.NewTransport(cfg)
	if err != nil {
		log.Fatal(err)
	}
	expvar.Publish("workfront", expvar.Func(func() any { return transport.Stats() }))

	show((&http.Client{Transport: transport}).Get(cfg.BaseURL()))
	fmt.Println(expvar.Get("workfront"))
	// Output:
	// 200 ok
	// {"Calls":1,"Retries":1,"Throttled":0,"Exchanges":1,"FailedExchanges":0,"InFlight":0,"Queued":0,"Limit":0,"WaitDuration":0}
}

// verdict says what to do after a write.
func verdict(resp *http.Response, err error) string {
	if err == nil {
		defer resp.Body.Close()
	}
	switch {
	case errors.Is(err, workfrontauth.ErrNotApplied):
		return "not applied: make it again later"
	case err != nil, resp.StatusCode >= http.StatusInternalServerError:
		return "doubtful: look before you repeat it"
	case resp.StatusCode >= http.StatusBadRequest:
		return "refused: after a 401 or a 429, make it again later"
	default:
		return "done"
	}
}

func ExampleErrNotApplied() {
	tenant := workfronttest.NewTenant(answer("ok"))
	cfg := tenant.ServerToServerConfig()
	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		log.Fatal(err)
	}
	create := func(ctx context.Context) string {
		req, err := http.NewRequestWithContext(ctx, http.MethodPost, cfg.BaseURL()+"/attask/api/v22.0/task", strings.NewReader(`{"name":"Launch"}`))
		if err != nil {
			log.Fatal(err)
		}
		return verdict(client.Do(req))
	}

	late, cancel := context.WithTimeout(context.Background(), 0)
	defer cancel()
	fmt.Println(create(late))
	tenant.FailCalls(workfronttest.Fault{Applied: true})
	fmt.Println(create(context.Background()))
	// Output:
	// not applied: make it again later
	// doubtful: look before you repeat it
}

// Setting a task's fields twice does no harm, so a 502 need not lose the write.
func ExampleWithIdempotent() {
	tenant := workfronttest.NewTenant(answer("ok"))
	tenant.FailCalls(workfronttest.Fault{Status: http.StatusBadGateway, Applied: true})
	cfg := tenant.ServerToServerConfig()
	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		log.Fatal(err)
	}

	ctx := workfrontauth.WithIdempotent(context.Background())
	req, err := http.NewRequestWithContext(ctx, http.MethodPut, cfg.BaseURL()+"/attask/api/v22.0/task/1", strings.NewReader(`{"status":"CPL"}`))
	if err != nil {
		log.Fatal(err)
	}
	show(client.Do(req))
	// Output: 200 ok
}

// Whoever sends a token by hand reports its 401.
func ExampleTokenSource_Invalidate() {
	tenant := workfronttest.NewTenant(nil)
	source, err := workfrontauth.NewTokenSource(tenant.ServerToServerConfig())
	if err != nil {
		log.Fatal(err)
	}
	refused, err := source.Token()
	if err != nil {
		log.Fatal(err)
	}

	var wg sync.WaitGroup
	for range 50 {
		wg.Go(func() {
			source.Invalidate(refused)
			if _, err := source.Token(); err != nil {
				log.Fatal(err)
			}
		})
	}
	wg.Wait()
	fmt.Println("exchanges:", tenant.Exchanges())
	// Output: exchanges: 2
}
