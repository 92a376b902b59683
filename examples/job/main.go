// Job is a whole program. It pages through the tasks of a project that are in
// progress, and then creates one task in that project to review them.
//
// It calls the tenant that the WORKFRONT_ variables name. To try it on the fake
// from ../faketenant, give it the project ID 1.
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"time"

	"github.com/workfrontauth/workfrontauth"
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "Usage: job PROJECT_ID")
		os.Exit(2)
	}
	cfg, err := workfrontauth.ConfigFromEnv()
	if err == nil {
		err = run(cfg, os.Args[1], slog.Default())
	}
	if err != nil {
		slog.Error("the job failed", "error", err)
		os.Exit(1)
	}
}

func run(cfg workfrontauth.Config, projectID string, log *slog.Logger) error {
	cfg.Logger = log
	// The default gives up on a 5xx within seconds. This outlasts an outage of ten minutes.
	cfg.Retry = workfrontauth.RetryPolicy{MaxAttempts: 100, MaxWait: 15 * time.Second}
	transport, err := workfrontauth.NewTransport(cfg)
	if err != nil {
		return err
	}
	if err := awaitToken(transport.TokenSource()); err != nil {
		return err
	}
	client := &http.Client{Transport: transport}
	api := cfg.BaseURL() + "/attask/api/v22.0"

	ctx, cancel := context.WithTimeout(context.Background(), 30*time.Minute)
	defer cancel()
	tasks, err := tasksInProgress(ctx, client, api, projectID)
	if err != nil {
		return fmt.Errorf("searching: %w", err)
	}
	name := fmt.Sprintf("Review %d tasks (%s)", len(tasks), time.Now().Format(time.DateOnly))
	if err := createTask(ctx, client, api, task{Name: name, ProjectID: projectID}); err != nil {
		return fmt.Errorf("creating %q: %w", name, err)
	}
	log.Info("created a task", "name", name)
	return nil
}

// awaitToken outlasts an outage of the token service at the job's start. The
// library tries for only 30 seconds to get a token, whatever its RetryPolicy.
func awaitToken(tokens *workfrontauth.TokenSource) error {
	for start := time.Now(); ; time.Sleep(15 * time.Second) {
		if _, err := tokens.Token(); err == nil || isRefusal(err) || time.Since(start) > 15*time.Minute {
			return err
		}
	}
}

// isRefusal reports whether the token service has given an answer that waiting will not change.
func isRefusal(err error) bool {
	e, ok := errors.AsType[*workfrontauth.ExchangeError](err)
	return ok && e.StatusCode < 500 && e.StatusCode != http.StatusRequestTimeout && e.StatusCode != http.StatusTooManyRequests
}

type task struct {
	ID        string `json:"ID,omitempty"`
	Name      string `json:"name"`
	ProjectID string `json:"projectID"`
}

const pageSize = 200 // at most 2,000

func tasksInProgress(ctx context.Context, client *http.Client, api, projectID string) ([]task, error) {
	var all []task
	for {
		query := url.Values{
			"projectID": {projectID},
			"status":    {"INP"},
			"ID_Sort":   {"asc"}, // without a sort, pages can overlap
			"$$FIRST":   {strconv.Itoa(len(all))},
			"$$LIMIT":   {strconv.Itoa(pageSize)},
		}
		page, err := search(ctx, client, api+"/task/search?"+query.Encode())
		if err != nil {
			return nil, err
		}
		if all = append(all, page...); len(page) < pageSize {
			return all, nil
		}
	}
}

// search needs no loop of its own, because the client retries a read.
func search(ctx context.Context, client *http.Client, url string) ([]task, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	resp, err := client.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	return read[[]task](resp)
}

var (
	errNotCreated = errors.New("it was not created, so the job can run again")
	errDoubtful   = errors.New("it may have been created, so search for its name before the job runs again")
)

func createTask(ctx context.Context, client *http.Client, api string, t task) error {
	body, err := json.Marshal(t)
	if err != nil {
		return err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, api+"/task", bytes.NewReader(body))
	if err != nil {
		return err
	}
	req.Header.Set("Content-Type", "application/json")
	resp, err := client.Do(req)
	if errors.Is(err, workfrontauth.ErrNotApplied) {
		return fmt.Errorf("%w: %w", errNotCreated, err)
	} else if err != nil {
		return fmt.Errorf("%w: %w", errDoubtful, err)
	}
	defer resp.Body.Close()
	_, err = read[task](resp)
	switch {
	case resp.Request.Response != nil:
		return fmt.Errorf("%w: the request was redirected", errDoubtful)
	case resp.StatusCode/100 == 4:
		return fmt.Errorf("%w: %w", errNotCreated, err)
	case err != nil:
		return fmt.Errorf("%w: %w", errDoubtful, err)
	}
	return nil
}

// read returns the data of an answer. One with a top-level error is a failure,
// whatever its status.
func read[T task | []task](resp *http.Response) (T, error) {
	var answer struct {
		Data  T
		Error *json.RawMessage
	}
	body, err := io.ReadAll(resp.Body)
	if err == nil && (resp.StatusCode/100 != 2 || json.Unmarshal(body, &answer) != nil || answer.Error != nil) {
		err = fmt.Errorf("%s: %.500s", resp.Status, body)
	}
	return answer.Data, err
}
