package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

const updates = 20_000

// A troubledTenant has a cap, and fails calls and exchanges in every way. It
// keeps its own counts.
type troubledTenant struct {
	*workfronttest.Tenant
	t                       *testing.T
	applied, arrivals       [updates]atomic.Int32
	throttled, unauthorized atomic.Int64
	failedExchanges         atomic.Int64
}

// isCreate tells the updates that must not be repeated from those that set a field.
func isCreate(id int) bool { return id%2 == 0 }

func (tt *troubledTenant) serve(w http.ResponseWriter, r *http.Request) {
	id := Must(strconv.Atoi(r.FormValue("id")))(tt.t)
	dice := sha256.Sum256(fmt.Append(nil, id, tt.arrivals[id].Load()))[0]
	time.Sleep(100 * time.Millisecond)
	if dice%2 == 0 || dice >= 12 { // half of the faults strike after the work is done
		tt.applied[id].Add(1)
	}
	switch {
	case dice < 4:
		w.WriteHeader(http.StatusBadGateway)
	case dice < 8:
		panic(http.ErrAbortHandler)
	case dice < 12:
		time.Sleep(time.Second)
	}
}

// RoundTrip counts what reaches the tenant. A request that has left arrives,
// whatever its caller does next.
func (tt *troubledTenant) RoundTrip(req *http.Request) (*http.Response, error) {
	id, err := strconv.Atoi(req.URL.Query().Get("id"))
	isCall := err == nil
	if isCall {
		tt.arrivals[id].Add(1)
	}
	resp, err := tt.Tenant.RoundTrip(req.WithContext(context.WithoutCancel(req.Context())))
	switch {
	case !isCall && (err != nil || resp.StatusCode != http.StatusOK):
		tt.failedExchanges.Add(1)
	case !isCall:
	case err == nil && resp.StatusCode == http.StatusTooManyRequests:
		tt.throttled.Add(1)
	case err == nil && resp.StatusCode == http.StatusUnauthorized:
		tt.unauthorized.Add(1)
	case req.Context().Err() != nil:
		return nil, req.Context().Err()
	}
	return resp, err
}

// trouble revokes the token now and then, and has the exchange down for a while.
func (tt *troubledTenant) trouble(ctx context.Context) {
	for round := 0; ; round++ {
		select {
		case <-ctx.Done():
			return
		case <-time.After(40 * time.Second):
		}
		tt.RevokeSessions()
		for range round % 7 {
			tt.FailExchanges(workfronttest.Fault{Status: []int{503, 0}[round%2]})
		}
	}
}

// A job is a user's program. It has only the public API to go by.
type job struct {
	t       *testing.T
	client  *http.Client
	baseURL string

	calls, resumed atomic.Int64
	doubtful       [updates]bool
}

// update makes one update, again and again for as long as that is safe.
func (j *job) update(id int) {
	for {
		status, err := j.write(id)
		switch {
		case status == http.StatusOK:
			return
		case errors.Is(err, workfrontauth.ErrNotApplied), status == http.StatusUnauthorized, status == http.StatusTooManyRequests, !isCreate(id):
			j.resumed.Add(1)
			time.Sleep(time.Second)
		default:
			j.doubtful[id] = true
			return
		}
	}
}

func (j *job) write(id int) (status int, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second) // short, to end calls at every stage
	defer cancel()
	method := http.MethodPost
	if !isCreate(id) {
		method, ctx = http.MethodPut, workfrontauth.WithIdempotent(ctx)
	}
	j.calls.Add(1)
	resp, err := j.client.Do(Must(http.NewRequestWithContext(ctx, method, fmt.Sprint(j.baseURL, "/attask/api/v22.0/task?id=", id), strings.NewReader("{}")))(j.t))
	if err != nil {
		return 0, err
	}
	return resp.StatusCode, resp.Body.Close()
}

func TestSyncJob(t *testing.T) {
	for _, s := range []side{ours, oursServerToServer} {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) { testSyncJob(t, s) })
		})
	}
}

func testSyncJob(t *testing.T, s side) {
	t.Helper()
	tenant := &troubledTenant{t: t}
	tenant.Tenant = workfronttest.NewTenant(http.HandlerFunc(tenant.serve))
	tenant.SetMaxConcurrent(10)
	go tenant.trouble(t.Context())

	cfg := s.config(tenant.Tenant)
	cfg.Base = tenant
	transport := Must(workfrontauth.NewTransport(cfg))(t)
	var left atomic.Int64 // the calls of which some attempt left
	j := &job{t: t, baseURL: cfg.BaseURL(), client: &http.Client{Transport: roundTripFunc(func(req *http.Request) (*http.Response, error) {
		arrivals := &tenant.arrivals[Must(strconv.Atoi(req.URL.Query().Get("id")))(t)]
		defer func(before int32) { left.Add(int64(min(arrivals.Load()-before, 1))) }(arrivals.Load())
		return transport.RoundTrip(req)
	})}}
	var (
		next atomic.Int64
		wg   sync.WaitGroup
	)
	for range 50 {
		wg.Go(func() {
			for id := next.Add(1); id <= updates; id = next.Add(1) {
				j.update(int(id - 1))
			}
		})
	}
	wg.Wait()
	time.Sleep(time.Minute) // for an exchange that nobody waits for

	var arrivals, doubtful int64
	for id := range updates {
		arrivals += int64(tenant.arrivals[id].Load())
		switch n := tenant.applied[id].Load(); {
		case isCreate(id) && n > 1, n == 0 && !j.doubtful[id]:
			t.Errorf("update %d was applied %d times", id, n)
		case j.doubtful[id]:
			doubtful++
		}
	}
	got := transport.Stats()
	want := workfrontauth.Stats{
		Doubtful: doubtful,
		Calls:    j.calls.Load(), Retries: arrivals - left.Load(), Throttled: tenant.throttled.Load(), Unauthorized: tenant.unauthorized.Load(),
		Exchanges: int64(tenant.Exchanges()), FailedExchanges: tenant.failedExchanges.Load(),
		WaitDuration: got.WaitDuration, Limit: got.Limit,
	}
	if got != want {
		t.Errorf("Stats are\n%+v, and the tenant counted\n%+v", got, want)
	}
	t.Logf("%d resumed, %d doubtful, %+v", j.resumed.Load(), doubtful, got)
	if j.resumed.Load() < 100 || doubtful < 100 || doubtful > updates/10 || got.Throttled == 0 || got.FailedExchanges == 0 || got.WaitDuration == 0 {
		t.Error("the job did not meet the trouble that it should")
	}
}
