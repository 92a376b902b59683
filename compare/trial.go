package main

import (
	"cmp"
	"context"
	"io"
	"math/rand/v2"
	"net/http"
	"path"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/workfrontauth/workfrontauth"
)

// A trial is the state of a running situation.
type trial struct {
	situation
	began, end       time.Time
	tenant, planning *busyTenant
	clients          []*http.Client
	pending          sync.WaitGroup // the callers, and the requests that they have left behind

	mu      sync.Mutex // guards tallies
	tallies []tally
}

// run returns a tally for each group. It must run in a synctest bubble.
func (s situation) run(client side) []tally {
	tenant := func(limit int, strays float64) *busyTenant {
		return &busyTenant{median: s.median, sigma: s.sigma, limit: limit, network: s.network, strays: strays, rng: rand.New(rand.NewPCG(s.seed, 1))}
	}
	t := &trial{situation: s, began: time.Now(), end: time.Now().Add(s.span), tenant: tenant(s.limit, s.strays), planning: tenant(planningRate, 0)}
	for range cmp.Or(s.replicas, 1) {
		cfg := madeUpConfig(t)
		cfg.MaxConcurrent, cfg.Retry.MaxAttempts = s.maxConcurrent, s.maxAttempts
		t.clients = append(t.clients, client.client(cfg))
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
	t.tallies = make([]tally, len(s.groups))
	for i := range s.groups {
		t.count(i, tally{capacity: time.Duration(s.limit) * s.span})
		t.pending.Go(func() { t.start(i) })
	}
	t.pending.Wait()
	isOver.Store(true)
	neighbours.Wait()
	return t.tallies
}

// madeUpConfig returns a Server-to-Server credential for a base that checks none.
func madeUpConfig(base http.RoundTripper) workfrontauth.Config {
	return workfrontauth.Config{
		Domain: "acme.workfront.test", ClientID: "id", ClientSecret: "unused", OrgID: "org", Scopes: []string{"openid"},
		TokenURL: "https://adobe.test" + adobeTokenPath, Base: base,
	}
}

// start starts the jobs of group i.
func (t *trial) start(i int) {
	g := t.groups[i]
	for n := range g.workers + g.batch {
		client := t.clients[n%len(t.clients)]
		t.pending.Go(func() {
			for t.job(i, client); g.workers > 0 && time.Now().Before(t.end); {
				t.job(i, client)
			}
		})
	}
	for rng := rand.New(rand.NewPCG(t.seed, uint64(2+i))); t.gap(g) > 0 && time.Now().Before(t.end); {
		client := t.clients[rng.IntN(len(t.clients))]
		t.pending.Go(func() { t.job(i, client) })
		time.Sleep(time.Duration(rng.ExpFloat64() * float64(t.gap(g))))
	}
}

// job makes the writes of one job of group i, up to the first that fails.
func (t *trial) job(i int, shared *http.Client) {
	g, client := t.groups[i], *shared
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	switch {
	case g.deadline == 0:
	case g.ending == byTimeout:
		client.Timeout = g.deadline
	case g.ending == byCancel:
		defer time.AfterFunc(g.deadline, cancel).Stop()
	default:
		ctx, cancel = context.WithTimeout(ctx, g.deadline)
		defer cancel()
	}
	url := "https://acme.workfront.test/attask/api/"
	if g.planning {
		url = "https://acme.workfront.test/maestro/api/"
	}
	for range cmp.Or(g.writes, 1) {
		o := write(ctx, &client, url+strconv.Itoa(i))
		o.took = time.Since(t.began)
		if t.count(i, o); o.answered == 0 {
			return
		}
	}
}

func write(ctx context.Context, client *http.Client, url string) tally {
	resp, err := client.Do(must(http.NewRequestWithContext(ctx, http.MethodPost, url, strings.NewReader("{}"))))
	if err != nil {
		return tally{calls: 1}
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return tally{calls: 1}
	}
	return tally{calls: 1, answered: 1, useful: must(time.ParseDuration(string(must(io.ReadAll(resp.Body)))))}
}

// RoundTrip sends a request, which then goes on whatever its caller does. Its
// path ends in the number of its group.
func (t *trial) RoundTrip(req *http.Request) (*http.Response, error) {
	if req.URL.Path == adobeTokenPath {
		return stub(req)
	}
	if err := req.Context().Err(); err != nil {
		return nil, err
	}
	answer := make(chan *http.Response, 1)
	t.pending.Go(func() { answer <- t.serve(must(strconv.Atoi(path.Base(req.URL.Path)))) }) //nolint:bodyclose // the caller closes it
	select {
	case resp := <-answer:
		return resp, nil
	case <-req.Context().Done():
		return nil, req.Context().Err()
	}
}

// serve answers a request of group i. The body of a 200 is the slot time that it
// took within the span.
func (t *trial) serve(i int) *http.Response {
	g, tenant := t.groups[i], t.tenant
	if g.planning {
		tenant = t.planning
	}
	if since := time.Since(t.began) - t.outage.start; 0 <= since && since < t.outage.span {
		time.Sleep(2 * t.network)
		return &http.Response{StatusCode: t.outage.status, Body: http.NoBody}
	}
	left := max(time.Until(t.end)-t.network, 0)
	length, ok := tenant.call(cmp.Or(g.length, 1))
	if !ok {
		t.count(i, tally{throttled: 1})
		return &http.Response{StatusCode: http.StatusTooManyRequests, Header: http.Header{"Retry-After": {t.retryAfter}}, Body: http.NoBody}
	}
	t.count(i, tally{applied: 1})
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(min(length, left).String()))}
}

func (t *trial) count(i int, o tally) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.tallies[i].add(o)
}
