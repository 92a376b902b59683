package scenario_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

func TestBodyReplay(t *testing.T) {
	for _, tt := range []struct {
		name     string
		size     int
		maxCopy  int64
		getBody  bool
		replayed bool
	}{
		{"large with GetBody", 3 * MiB, 0, true, true},
		{"at the limit", MiB, 0, false, true},
		{"over the limit", MiB + 1, 0, false, false},
		{"at a raised limit", MiB + 7, MiB + 7, false, true},
		{"over a raised limit", MiB + 8, MiB + 7, false, false},
		{"with no limit", MiB + 1, math.MaxInt64, false, true},
	} {
		for _, code := range []int{401, 429} {
			for _, readFirst := range []int64{0, 1000, 4 * MiB} {
				EachGrant(t, fmt.Sprint(tt.name, " ", code, " after ", readFirst), func(t *testing.T, g Grant) {
					payload := strings.Repeat("0123456", tt.size/7+1)[:tt.size]
					m := g.Mock(t)
					m.Cfg.MaxBodyCopy = tt.maxCopy
					m.API = InTurn(func(req *http.Request) (*http.Response, error) {
						start := string(Must(io.ReadAll(io.LimitReader(req.Body, readFirst)))(t))
						Equal(t, "first body intact", start == payload[:min(int(readFirst), tt.size)], true)
						return Status(code)(req)
					}, func(req *http.Request) (*http.Response, error) {
						Equal(t, "replayed body intact", string(Must(io.ReadAll(req.Body))(t)) == payload, true)
						return Status(200)(req)
					})
					var body io.Reader = strings.NewReader(payload)
					if !tt.getBody {
						body = io.MultiReader(body)
					}
					transport := m.Transport()
					r := Do(&http.Client{Transport: transport}, Request(t.Context(), t, http.MethodPost, Acme, body))
					Equal(t, "replayed", r.Status == 200, tt.replayed)
					Equal(t, "response body", r.Body, "body")
					Equal(t, "logged", strings.Contains(m.Log.String(), "raise Config.MaxBodyCopy"), !tt.replayed)
					Equal(t, "token dropped", Must(transport.TokenSource().Token())(t).AccessToken == "session-2", code == 401)
				})
			}
		}
	}
}

func TestBodyStreams(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		body, w := io.Pipe()
		arrived := make(chan struct{})
		go func() {
			Must(w.Write([]byte("a")))(t)
			<-arrived // the bubble reports a deadlock if the body is read ahead
			w.Close()
		}()
		m := g.Mock(t)
		m.API = func(req *http.Request) (*http.Response, error) {
			Must(req.Body.Read(make([]byte, 1)))(t)
			close(arrived)
			return Status(200)(req)
		}
		Do(m.Client(), Request(t.Context(), t, http.MethodPost, Acme, body)).Want(t, 200)
	})
}

// eofOnClose is a source that has nothing more to give until it is closed.
type eofOnClose struct {
	*io.PipeReader
	w *io.PipeWriter
}

func (b eofOnClose) Close() error { return b.w.Close() }

func TestIdleBodyDoesNotHoldUpTheCall(t *testing.T) {
	for name, respond := range map[string]httpmock.Responder{
		"answered early": Status(429),
		"by a transport that closes the body during its Read": func(req *http.Request) (*http.Response, error) {
			go func() {
				synctest.Wait()
				req.Body.Close()
			}()
			_, _ = io.ReadAll(req.Body)
			return Status(429)(req)
		},
		"by a transport that closes the body just before its Read": func(req *http.Request) (*http.Response, error) {
			req.Body.Close()
			_, _ = io.ReadAll(req.Body)
			return Status(429)(req)
		},
	} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.API = respond
			r, w := io.Pipe()
			start := time.Now()
			Do(m.Client(), Request(t.Context(), t, http.MethodPost, Acme, eofOnClose{r, w})).Want(t, 429)
			Equal(t, "wait", time.Since(start), 5*time.Second)
			Contains(t, m.Log.String(), "WARN", "not retrying", "GetBody", "status=429", "not read to its end")
			Equal(t, "calls", m.Calls.Load(), 1)
		})
	}
}

func TestBodyThatFails(t *testing.T) {
	broken := errors.New("disk on fire")
	EachGrant(t, "is not replayed in part", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.API = Status(429)
		body := io.MultiReader(strings.NewReader("half"), iotest.ErrReader(broken))
		Do(m.Client(), Request(t.Context(), t, http.MethodPost, Acme, body)).Want(t, 429)
		Equal(t, "calls", m.Calls.Load(), 1)
	})
	EachGrant(t, "to reopen", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.API = Status(429)
		req := Request(t.Context(), t, http.MethodPost, Acme, strings.NewReader("x"))
		req.GetBody = func() (io.ReadCloser, error) { return nil, broken }
		Equal(t, "errors.Is", errors.Is(Do(m.Client(), req).Err, broken), true)
	})
	EachGrant(t, "to end", func(t *testing.T, g Grant) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		body, _ := io.Pipe()
		req := Request(ctx, t, http.MethodPost, Acme, body)
		req.Header.Set("Content-Type", FormType)
		Equal(t, "errors.Is", errors.Is(Do(g.Mock(t).Client(), req).Err, context.DeadlineExceeded), true)
	})
}

func TestDiscardedResponseDoesNotHoldUpTheCall(t *testing.T) {
	for _, code := range []int{401, 429, 503} {
		EachGrant(t, fmt.Sprint(code), func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.API = InTurn(Stalled(code), Status(200))
			start := time.Now()
			Get(m.Client(), Acme).Want(t, 200)
			Equal(t, "no longer than the first wait", time.Since(start) <= 200*time.Millisecond, true)
		})
	}
}

func TestEveryResponseIsClosedOnce(t *testing.T) {
	for name, tt := range map[string]struct {
		statuses   []int
		noNewToken bool
	}{
		"retries":                  {[]int{503, 429, 200}, false},
		"a replay":                 {[]int{401, 200}, false},
		"a replay that is refused": {[]int{401, 401}, true},
	} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			if tt.noNewToken {
				m.Exchange = InTurn(m.Exchange, Status(400))
			}
			var bodies []*TrackedBody
			m.API = func(*http.Request) (*http.Response, error) {
				status, body := tt.statuses[len(bodies)], &TrackedBody{Reader: strings.NewReader("body")}
				bodies = append(bodies, body)
				return &http.Response{StatusCode: status, Body: body}, nil
			}
			Equal(t, "fails", Get(m.Client(), Acme).Err != nil, tt.noNewToken)
			Equal(t, "responses", len(bodies), len(tt.statuses))
			for _, body := range bodies {
				Equal(t, "closings", body.Closed.Load(), 1)
			}
		})
	}
}
