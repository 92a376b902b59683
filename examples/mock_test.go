package examples_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"testing"
	"testing/synctest"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// createTask stands for the code under test.
func createTask(ctx context.Context, cfg workfrontauth.Config) error {
	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		return err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, cfg.BaseURL()+"/attask/api/v22.0/task?name=Launch", nil)
	if err != nil {
		return err
	}
	resp, err := client.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return fmt.Errorf("creating a task: %s", resp.Status)
	}
	return nil
}

func TestFailedCreateIsNotRepeated(t *testing.T) {
	mock := httpmock.NewMockTransport() // or httpmock.DefaultTransport
	mock.RegisterResponder("POST", "/attask/api/v22.0/task", httpmock.NewStringResponder(502, ""))
	cfg := workfronttest.MockConfig(mock)
	cfg.Retry = workfrontauth.RetryPolicy{} // retries on

	err := createTask(t.Context(), cfg)
	if calls := mock.GetTotalCallCount(); err == nil || calls != 1 {
		t.Errorf("got error %v after %d calls; want an error after 1", err, calls)
	}
}

func TestRefusedCredential(t *testing.T) {
	mock := httpmock.NewMockTransport()
	cfg := workfronttest.MockConfig(mock)

	cfg.TokenURL = "https://refusing.test/token"
	mock.RegisterResponder("POST", cfg.TokenURL, httpmock.NewStringResponder(400, `{"error":"invalid_client"}`))

	err := createTask(t.Context(), cfg)
	if e, ok := errors.AsType[*workfrontauth.ExchangeError](err); !ok || !e.Refused {
		t.Errorf("got %v; want a refusal", err)
	}
	Equal(t, "calls", mock.GetTotalCallCount(), 1)
}

// These are the mistakes that docs/testing.md warns of. The call count shows each of them.
func TestCallCountShowsAMistake(t *testing.T) {
	for name, tt := range map[string]struct {
		responder, tokenURL string
		idempotent          bool
		calls               int
		notApplied          bool
	}{
		"a mistyped responder":       {responder: "/attask/api/v22.0/tsak"},
		"a mistyped token responder": {responder: "/tokne", tokenURL: "https://refusing.test/token", notApplied: true},
		"a wrong WithIdempotent":     {responder: "/attask/api/v22.0/task", idempotent: true, calls: 3},
	} {
		synctest.Test(t, func(t *testing.T) {
			mock, ctx := httpmock.NewMockTransport(), t.Context()
			mock.RegisterResponder("POST", tt.responder, httpmock.NewStringResponder(502, ""))
			cfg := workfronttest.MockConfig(mock)
			cfg.Retry.MaxAttempts, cfg.TokenURL = 3, cmp.Or(tt.tokenURL, cfg.TokenURL)
			if tt.idempotent {
				ctx = workfrontauth.WithIdempotent(ctx)
			}
			err := createTask(ctx, cfg)
			WantError(t, err)
			Equal(t, name+": ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), tt.notApplied)
			Equal(t, name+": calls", mock.GetTotalCallCount(), tt.calls)
		})
	}
}
