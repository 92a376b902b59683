package main

import (
	"context"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/workfrontauth/workfrontauth"
)

// A situation is callers with deadlines who send POSTs to one busy tenant. It
// must run in a synctest bubble.
type situation struct {
	seed            uint64
	limit           int // the tenant's cap
	median, network time.Duration
	sigma, strays   float64
	neighbours      int
	slowSpell       bool // calls take four times as long for a tenth of the run

	// New calls start for as long as span. They come from so many workers, or
	// else arrive at random, at load times the tenant's capacity.
	span     time.Duration
	workers  int
	load     float64
	replicas int

	deadline      time.Duration
	byTimeout     bool // the deadline is http.Client.Timeout, and not a context's
	maxConcurrent int
}

// A tally is what came of one or more situations.
type tally struct {
	calls, answered   int           // an answered call ended in a 200
	applied, doubtful int           // a doubtful write was applied, but its caller got an error
	useful, capacity  time.Duration // slot time within the span: of the answered calls, and in all
}

func (t tally) answeredShare() float64 { return float64(t.answered) / float64(t.calls) }
func (t tally) usefulShare() float64   { return float64(t.useful) / float64(t.capacity) }
func (t tally) doubtfulShare() float64 { return float64(t.doubtful) / float64(t.applied) }

func (t *tally) add(o tally) {
	*t = tally{t.calls + o.calls, t.answered + o.answered, t.applied + o.applied, t.doubtful + o.doubtful,
		t.useful + o.useful, t.capacity + o.capacity}
}

// gap returns the mean time between calls that arrive at the situation's load.
func (s situation) gap() time.Duration {
	mean := float64(s.median) * math.Exp(s.sigma*s.sigma/2)
	return time.Duration(mean / float64(s.limit) / s.load)
}

// A trial is the state of a running situation.
type trial struct {
	situation
	end     time.Time
	tenant  *busyTenant
	pending sync.WaitGroup // the callers, and the requests that they have left behind

	mu sync.Mutex // guards tally
	tally
}

func (s situation) run(client side) tally {
	t := &trial{
		situation: s, end: time.Now().Add(s.span), tally: tally{capacity: time.Duration(s.limit) * s.span},
		tenant: &busyTenant{median: s.median, sigma: s.sigma, limit: s.limit, network: s.network, strays: s.strays, rng: rand.New(rand.NewPCG(s.seed, 1))},
	}
	clients := make([]*http.Client, s.replicas)
	for i := range clients {
		clients[i] = client.client(workfrontauth.Config{
			Domain: "acme.workfront.test", ClientID: "id", ClientSecret: "unused", OrgID: "org", Scopes: []string{"openid"},
			TokenURL: "https://adobe.test" + adobeTokenPath, Base: t, MaxConcurrent: s.maxConcurrent,
		})
	}
	if s.slowSpell {
		time.AfterFunc(s.span*4/10, func() { t.tenant.setMedian(4 * s.median) })
		time.AfterFunc(s.span*5/10, func() { t.tenant.setMedian(s.median) })
	}

	var (
		neighbours sync.WaitGroup
		isOver     atomic.Bool
	)
	for range s.neighbours {
		neighbours.Go(func() { t.tenant.neighbour(isOver.Load) })
	}
	for i := range s.workers {
		t.pending.Go(func() {
			for time.Now().Before(t.end) {
				t.write(clients[i%s.replicas])
			}
		})
	}
	for rng := rand.New(rand.NewPCG(s.seed, 2)); s.workers == 0 && time.Now().Before(t.end); {
		client := clients[rng.IntN(s.replicas)]
		t.pending.Go(func() { t.write(client) })
		time.Sleep(time.Duration(rng.ExpFloat64() * float64(s.gap())))
	}
	t.pending.Wait()
	isOver.Store(true)
	neighbours.Wait()
	t.doubtful = t.applied - t.answered
	return t.tally
}

// write makes one call under the deadline.
func (t *trial) write(shared *http.Client) {
	client, ctx := *shared, context.Background()
	if t.byTimeout {
		client.Timeout = t.deadline
	} else {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, t.deadline)
		defer cancel()
	}
	resp, err := client.Do(must(http.NewRequestWithContext(ctx, http.MethodPost, "https://acme.workfront.test", strings.NewReader("{}"))))
	o := tally{calls: 1}
	if err == nil {
		defer resp.Body.Close()
		if resp.StatusCode == http.StatusOK {
			o.answered, o.useful = 1, must(time.ParseDuration(string(must(io.ReadAll(resp.Body)))))
		}
	}
	t.count(o)
}

// RoundTrip sends a request, which then goes on whatever its caller does. The
// body of a 200 is the slot time that it took within the span.
func (t *trial) RoundTrip(req *http.Request) (*http.Response, error) {
	if req.URL.Path == adobeTokenPath {
		return stub(req)
	}
	if err := req.Context().Err(); err != nil {
		return nil, err
	}
	answer := make(chan *http.Response, 1)
	t.pending.Go(func() {
		left := max(time.Until(t.end)-t.network, 0)
		length, ok := t.tenant.call()
		if !ok {
			answer <- &http.Response{StatusCode: http.StatusTooManyRequests, Body: http.NoBody}
			return
		}
		t.count(tally{applied: 1})
		answer <- &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(min(length, left).String()))}
	})
	select {
	case resp := <-answer:
		return resp, nil
	case <-req.Context().Done():
		return nil, req.Context().Err()
	}
}

func (t *trial) count(o tally) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.add(o)
}
