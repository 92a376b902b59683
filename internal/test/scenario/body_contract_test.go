package scenario_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

// This test pins what a RoundTripper owes a request's body. It closes each body once,
// and starts no Read after that. What the tenant takes is what the caller gave.
func TestWhatIsOwedToABody(t *testing.T) {
	for _, kind := range []string{"form", "JSON", "pipe"} {
		for _, hasGetBody := range []bool{false, true} {
			for _, end := range []string{"answered", "retried", "retried late", "cancelled before", "cancelled in the queue", "cancelled midway", "no token", "passed on"} {
				InBubble(t, fmt.Sprint(kind, ", GetBody ", hasGetBody, ", ", end), func(t *testing.T) {
					for seed := range Size[uint64](60, 15) {
						trial := &bodyTrial{kind: kind, hasGetBody: hasGetBody, end: end, random: rand.New(rand.NewPCG(seed, 0))}
						if trial.run(t); t.Failed() {
							t.Fatal("the seed is", seed)
						}
					}
				})
			}
		}
	}
}

// A bodyTrial is one call.
type bodyTrial struct {
	kind, end  string
	hasGetBody bool
	random     *rand.Rand

	payload  string
	readSize int
	refusals []int // the statuses of the attempts that do no work

	mu     sync.Mutex // guards the rest
	bodies []*auditedBody
	taken  []string // what the tenant has answered with a 200
}

// An auditedBody takes a millisecond for each Read. Like a body in memory, it works after Close.
type auditedBody struct {
	src                      io.Reader
	reads, lateReads, closes atomic.Int32
}

func (b *auditedBody) Read(p []byte) (int, error) {
	b.reads.Add(1)
	b.lateReads.Add(b.closes.Load())
	time.Sleep(time.Millisecond)
	return b.src.Read(p)
}

func (b *auditedBody) Close() error {
	b.closes.Add(1)
	if pipe, ok := b.src.(io.Closer); ok {
		return pipe.Close()
	}
	return nil
}

func (c *bodyTrial) newBody() (io.ReadCloser, error) {
	body := &auditedBody{src: shortReads{strings.NewReader(c.payload), c.readSize}}
	if c.kind == "pipe" {
		src := body.src
		r, w := io.Pipe()
		go func() { _, err := io.Copy(w, src); w.CloseWithError(err) }()
		body.src = r
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.bodies = append(c.bodies, body)
	return body, nil
}

// RoundTrip is a Base that keeps its own side of the contract.
func (c *bodyTrial) RoundTrip(req *http.Request) (*http.Response, error) {
	if req.Body == nil { // This call holds the only slot.
		return Slow(time.Minute, Status(200))(req)
	}
	status, wanted := 200, int64(len(c.payload)+1)
	if len(c.refusals) > 0 {
		status, wanted, c.refusals = c.refusals[0], c.random.Int64N(2*wanted), c.refusals[1:]
	}
	var got bytes.Buffer
	var err error
	for err == nil && int64(got.Len()) < wanted {
		if err = req.Context().Err(); err == nil {
			_, err = io.CopyN(&got, req.Body, 1+int64(c.readSize)/2)
		}
	}
	req.Body.Close()
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case status == 200:
		c.taken = append(c.taken, got.String())
	case c.end == "retried late": // By then the library has closed a body that it was copying.
		time.Sleep(6 * time.Second)
	}
	return Status(status)(req)
}

func (c *bodyTrial) run(t *testing.T) {
	const tick = time.Millisecond
	m := []Grant{JWTGrant, ServerGrant}[c.random.IntN(2)].Mock(t)
	m.Cfg.MaxConcurrent = 1
	client := &http.Client{Transport: m.Transport().Wrap(c)}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()

	text := make([]byte, 8+c.random.IntN(1<<c.random.IntN(16)))
	for i := range text {
		text[i] = byte('a' + c.random.IntN(26))
	}
	c.payload, c.readSize = "a="+string(text), len(text)/(4+c.random.IntN(5))
	url := Core + []string{"", "?method=GET"}[c.random.IntN(2)]
	switch c.end {
	case "retried", "retried late":
		c.refusals = [][]int{{429}, {401}, {429, 401, 429}}[c.random.IntN(3)]
	case "cancelled before":
		cancel()
	case "cancelled in the queue":
		go Get(client, Core)
		time.Sleep(tick)
		time.AfterFunc(time.Second, cancel)
	case "cancelled midway":
		time.AfterFunc(time.Duration(c.random.IntN(3))*tick+tick/2, cancel)
	case "no token":
		m.Exchange = Status(400)
	case "passed on":
		if url = []string{Core + "?apiKey=own", elsewhere}[c.random.IntN(2)]; c.kind == "form" && c.random.IntN(2) == 0 {
			url, c.payload = Core, c.payload+"&apiKey=own"
		}
	}

	req := Request(ctx, t, http.MethodPost, url, Must(c.newBody())(t))
	req.Header.Set("Content-Type", map[string]string{"form": FormType, "JSON": "application/json"}[c.kind])
	req.ContentLength = []int64{-1, 0, int64(len(c.payload))}[c.random.IntN(3)]
	if c.hasGetBody {
		req.GetBody = c.newBody
	}
	r := Do(client, req)
	time.Sleep(2 * time.Minute)
	c.check(t, r)
}

func (c *bodyTrial) check(t *testing.T, r Result) {
	for _, body := range c.bodies {
		Equal(t, "closings", body.closes.Load(), 1)
		Equal(t, "Reads after Close", body.lateReads.Load(), 0)
	}
	for _, taken := range c.taken {
		Equal(t, "the tenant took what was given", taken == c.payload, true)
	}
	Equal(t, "calls that the tenant took", len(c.taken), map[int]int{200: 1}[r.Status])

	switch c.end {
	case "answered", "retried", "passed on":
		r.Want(t, 200)
	case "retried late":
		Equal(t, "error", r.Err, nil)
	case "cancelled midway":
		Equal(t, "cancelled", errors.Is(r.Err, context.Canceled), true)
	default:
		Equal(t, "ErrNotApplied", errors.Is(r.Err, workfrontauth.ErrNotApplied), true)
		if c.end == "cancelled before" || c.kind != "form" { // A form is read before its call queues.
			Equal(t, "Reads", c.bodies[0].reads.Load(), 0)
		}
	}
}
