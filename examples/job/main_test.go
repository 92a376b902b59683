package main

import (
	"errors"
	"log/slog"
	"net/http"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth/examples/internal/sample"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// The tenant goes down for ten minutes after the first page.
func TestJobOutlastsAnOutageAndTellsWhatCameOfItsWrite(t *testing.T) {
	for status, want := range map[int]error{200: nil, 422: errNotCreated, 429: errNotCreated, 502: errDoubtful} {
		EachGrant(t, http.StatusText(status), func(t *testing.T, g Grant) {
			tasks, start, writes := sample.Handler(1500), time.Now(), 0
			tenant := workfronttest.NewTenant(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if r.Method == http.MethodPost {
					writes++
					w.WriteHeader(status)
				} else if r.FormValue("$$FIRST") != "0" && time.Since(start) < 10*time.Minute {
					w.WriteHeader(http.StatusServiceUnavailable)
					return
				}
				tasks.ServeHTTP(w, r)
			}))
			var log SyncBuffer
			err := run(g.Config(tenant), "1", slog.New(slog.NewTextHandler(&log, nil)))
			Equal(t, "outcome", errors.Is(err, want), true)
			Equal(t, "one write, unless it gets a 429", writes == 1, status != 429)
			if Contains(t, log.String(), "retrying"); want == nil {
				Contains(t, log.String(), "Review 500 tasks")
			}
		})
	}
}

func TestJobTakesAnErrorInA200ForAFailure(t *testing.T) {
	for _, body := range []string{`{"error":{"message":"no access"}}`, `{"data":[],"error":"no access"}`, "<html>no access</html>"} {
		for method, wantWrites := range map[string]int{http.MethodGet: 0, http.MethodPost: 1} {
			tasks, writes := sample.Handler(9), 0
			tenant := workfronttest.NewTenant(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if r.Method == http.MethodPost {
					writes++
				}
				map[bool]http.Handler{true: Answer(body), false: tasks}[r.Method == method].ServeHTTP(w, r)
			}))
			err := run(tenant.ServerToServerConfig(), "1", slog.New(slog.DiscardHandler))
			WantError(t, err, "no access")
			Equal(t, "writes", writes, wantWrites)
			Equal(t, "doubtful", errors.Is(err, errDoubtful), wantWrites == 1)
		}
	}
}

func TestJobWaitsForItsFirstTokenUnlessItIsRefused(t *testing.T) {
	for name, tt := range map[string]struct {
		answer        httpmock.Responder
		outage, limit time.Duration
		succeeds      bool
	}{
		"503":       {Status(503), 10 * time.Minute, 11 * time.Minute, true},
		"429":       {Status(429), 10 * time.Minute, 11 * time.Minute, true},
		"no answer": {Hang, 10 * time.Minute, 11 * time.Minute, true},
		"for a day": {Status(503), 24 * time.Hour, 16 * time.Minute, false},
		"a refusal": {Status(401), 10 * time.Minute, 0, false},
	} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			tenant, start := workfronttest.NewTenant(sample.Handler(9)), time.Now()
			cfg := g.Config(tenant)
			cfg.Base = RoundTripFunc(func(req *http.Request) (*http.Response, error) {
				if time.Since(start) < tt.outage {
					return tt.answer(req)
				}
				return tenant.RoundTrip(req)
			})
			Equal(t, "succeeds", run(cfg, "1", slog.New(slog.DiscardHandler)) == nil, tt.succeeds)
			Equal(t, "in time", time.Since(start) <= tt.limit, true)
		})
	}
}
