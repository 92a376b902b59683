package workfrontauth_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
)

func TestWhatIsRetried(t *testing.T) {
	failure := httpmock.NewErrorResponder
	outcomes := map[string]struct {
		respond     httpmock.Responder
		read, write bool
	}{
		"429":         {status(429), true, true},
		"DNS":         {failure(&net.DNSError{IsNotFound: true}), true, true},
		"dial":        {failure(&net.OpError{Op: "dial", Err: syscall.ECONNREFUSED}), true, true},
		"handshake":   {failure(errors.New("net/http: TLS handshake timeout")), true, true},
		"500":         {status(500), true, false},
		"501":         {status(501), true, false},
		"503":         {status(503, "Retry-After", "1"), true, false},
		"reset":       {failure(&net.OpError{Op: "read", Err: syscall.ECONNRESET}), true, false},
		"EOF":         {failure(io.EOF), true, false},
		"timeout":     {failure(os.ErrDeadlineExceeded), true, false},
		"408":         {status(408), false, false},
		"422":         {status(422), false, false},
		"certificate": {failure(&tls.CertificateVerificationError{Err: errors.New("no")}), false, false},
		"authority":   {failure(x509.UnknownAuthorityError{}), false, false},
		"bad header":  {failure(errors.New(`net/http: invalid header field name "a b"`)), false, false},
	}
	for _, r := range []struct {
		method, query, form string
		read                bool
	}{
		{"GET", "", "", true},
		{"POST", "", "a=b&method=get", true},
		{"POST", "", "", false},
		{"PUT", "", "", false},
		{"GET", "method=delete", "", false},
		{"POST", "method=GET", "method=PUT", false},
		{"POST", "method=GET", strings.Repeat("a", mib+4096) + "&method=PUT", false},
	} {
		eachGrant(t, fmt.Sprintf("%s %s %.20s", r.method, r.query, r.form), func(t *testing.T, g grant) {
			m := g.mock()
			client := m.client()
			for name, outcome := range outcomes {
				m.api = inTurn(outcome.respond, status(200))
				req := request(t.Context(), r.method, acme+"?"+r.query, strings.NewReader(r.form))
				req.Header.Set("Content-Type", formType)
				equal(t, "retried after "+name, do(client, req).status == 200, r.read && outcome.read || outcome.write)
			}
		})
	}
}

// waits returns the gaps between the attempts of a read that always gets respond.
func (g grant) waits(ctx context.Context, policy workfrontauth.RetryPolicy, respond httpmock.Responder) ([]time.Duration, result) {
	m := g.mock()
	m.cfg.Retry = policy
	var gaps []time.Duration
	last := time.Now()
	m.api = func(req *http.Request) (*http.Response, error) {
		gaps, last = append(gaps, time.Since(last)), time.Now()
		return respond(req)
	}
	r := do(m.client(), request(ctx, http.MethodGet, acme, nil))
	return gaps[1:], r
}

func TestDefaultWaits(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		firsts := map[time.Duration]bool{}
		for range 5 {
			start := time.Now()
			gaps, r := g.waits(t.Context(), workfrontauth.RetryPolicy{}, status(502))
			equal(t, "the last body", r.want(t, 502).body, "body")
			equal(t, "retries", len(gaps), 7)
			equal(t, "within 10 s", time.Since(start) <= 10*time.Second, true)
			for i, gap := range gaps {
				if upper := min(200*time.Millisecond<<i, 2*time.Second); gap < upper/2 || gap > upper {
					t.Errorf("wait %d is %v", i, gap)
				}
			}
			firsts[gaps[0]] = true
		}
		equal(t, "jitter", len(firsts) > 1, true)

		start := time.Now()
		g.waits(t.Context(), workfrontauth.RetryPolicy{}, slow(2*time.Second, status(504)))
		equal(t, "slow faults end early too", time.Since(start) < 14*time.Second, true)
	})
}

func TestTunedWaits(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		for policy, want := range map[workfrontauth.RetryPolicy]string{
			{MaxAttempts: 1}: "[]",
			{MaxAttempts: 4, MinWait: time.Minute, MaxWait: time.Minute}: "[1m0s 1m0s 1m0s]",
		} {
			for _, code := range []int{429, 500} {
				gaps, _ := g.waits(t.Context(), policy, status(code))
				equal(t, "waits", fmt.Sprint(gaps), want)
			}
		}
		start := time.Now()
		gaps, _ := g.waits(t.Context(), workfrontauth.RetryPolicy{MaxAttempts: 101, MaxWait: time.Millisecond}, status(500))
		equal(t, "retries", len(gaps), 100)
		equal(t, "short", time.Since(start) <= 100*time.Millisecond, true)
	})
}

func TestRetryAfter(t *testing.T) {
	for _, tt := range []struct{ retryAfter, date, want string }{
		{"7", "", "[7s]"},
		{"60", "", "[1m0s]"},
		{"61", "", "[]"},
		{"99999999999999999999999", "", "[]"},
		{"Sat, 01 Jan 2000 00:00:09 GMT", "", "[9s]"}, // a bubble starts at midnight
		{"Sat, 01 Jan 2000 05:00:09 GMT", "Sat, 01 Jan 2000 05:00:00 GMT", "[9s]"},
		{"Fri, 31 Dec 9999 00:00:00 GMT", "", "[]"},
		{"0", "", "[1s]"},
		{"-3", "", "[1s]"},
		{"soon", "", "[1s]"},
	} {
		eachGrant(t, tt.retryAfter, func(t *testing.T, g grant) {
			policy := workfrontauth.RetryPolicy{MaxAttempts: 2, MinWait: time.Second, MaxWait: time.Second}
			gaps, r := g.waits(t.Context(), policy, status(429, "Retry-After", tt.retryAfter, "Date", tt.date))
			equal(t, "waits", fmt.Sprint(gaps), tt.want)
			equal(t, "body", r.want(t, 429).body, "body")
		})
	}
}

func TestContextEndsRetries(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		start := time.Now()
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		_, r := g.waits(ctx, workfrontauth.RetryPolicy{}, status(503, "Retry-After", "6"))
		equal(t, "body", r.want(t, 503).body, "body")
		equal(t, "wait", time.Since(start), 0)

		time.AfterFunc(time.Second, cancel)
		gaps, r := g.waits(ctx, workfrontauth.RetryPolicy{}, status(503, "Retry-After", "2"))
		equal(t, "canceled", errors.Is(r.err, context.Canceled), true)
		equal(t, "retries", len(gaps), 0)
		equal(t, "wait", time.Since(start), time.Second)
	})
}

func TestEveryAttemptUsesTheCurrentToken(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.exchange = m.issue(`"expires_in":20`)
		m.api = inTurn(status(429, "Retry-After", "30"), echoSession)
		equal(t, "session", get(m.client(), acme).body, "session-2")
	})
}

func TestBodyReplay(t *testing.T) {
	for _, tt := range []struct {
		name     string
		size     int
		getBody  bool
		replayed bool
	}{
		{"large with GetBody", 3 * mib, true, true},
		{"at the limit", mib, false, true},
		{"over the limit", mib + 1, false, false},
	} {
		for _, code := range []int{401, 429} {
			for _, readFirst := range []int64{0, 1000, 4 * mib} {
				eachGrant(t, fmt.Sprint(tt.name, " ", code, " after ", readFirst), func(t *testing.T, g grant) {
					payload := strings.Repeat("0123456", tt.size/7+1)[:tt.size]
					m := g.mock()
					m.api = inTurn(func(req *http.Request) (*http.Response, error) {
						start := string(must(io.ReadAll(io.LimitReader(req.Body, readFirst))))
						equal(t, "first body intact", start == payload[:min(int(readFirst), tt.size)], true)
						return status(code)(req)
					}, func(req *http.Request) (*http.Response, error) {
						equal(t, "replayed body intact", string(must(io.ReadAll(req.Body))) == payload, true)
						return status(200)(req)
					})
					var body io.Reader = strings.NewReader(payload)
					if !tt.getBody {
						body = io.MultiReader(body)
					}
					transport := m.transport()
					r := do(&http.Client{Transport: transport}, request(t.Context(), http.MethodPost, acme, body))
					equal(t, "replayed", r.status == 200, tt.replayed)
					equal(t, "response body", r.body, "body")
					equal(t, "logged", strings.Contains(m.log.String(), `reason="the request body is over 1 MiB"`), !tt.replayed)
					equal(t, "token dropped", must(transport.TokenSource().Token()).AccessToken == "session-2", code == 401)
				})
			}
		}
	}
}

func TestBodyStreams(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		body, w := io.Pipe()
		arrived := make(chan struct{})
		go func() {
			must(w.Write([]byte("a")))
			<-arrived // the bubble reports a deadlock if the body is read ahead
			w.Close()
		}()
		m := g.mock()
		m.api = func(req *http.Request) (*http.Response, error) {
			must(req.Body.Read(make([]byte, 1)))
			close(arrived)
			return status(200)(req)
		}
		do(m.client(), request(t.Context(), http.MethodPost, acme, body)).want(t, 200)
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
		"answered early": status(429),
		"by a transport that closes the body during its Read": func(req *http.Request) (*http.Response, error) {
			go func() {
				synctest.Wait()
				req.Body.Close()
			}()
			_, _ = io.ReadAll(req.Body)
			return status(429)(req)
		},
		"by a transport that closes the body just before its Read": func(req *http.Request) (*http.Response, error) {
			req.Body.Close()
			_, _ = io.ReadAll(req.Body)
			return status(429)(req)
		},
	} {
		eachGrant(t, name, func(t *testing.T, g grant) {
			m := g.mock()
			m.api = respond
			r, w := io.Pipe()
			start := time.Now()
			do(m.client(), request(t.Context(), http.MethodPost, acme, eofOnClose{r, w})).want(t, 429)
			equal(t, "wait", time.Since(start), 5*time.Second)
			contains(t, m.log.String(), "WARN", "not retrying", "GetBody", "status=429", "not read to its end")
			equal(t, "calls", m.calls.Load(), 1)
		})
	}
}

func TestBodyThatFails(t *testing.T) {
	broken := errors.New("disk on fire")
	eachGrant(t, "is not replayed in part", func(t *testing.T, g grant) {
		m := g.mock()
		m.api = status(429)
		body := io.MultiReader(strings.NewReader("half"), iotest.ErrReader(broken))
		do(m.client(), request(t.Context(), http.MethodPost, acme, body)).want(t, 429)
		equal(t, "calls", m.calls.Load(), 1)
	})
	eachGrant(t, "to reopen", func(t *testing.T, g grant) {
		m := g.mock()
		m.api = status(429)
		req := request(t.Context(), http.MethodPost, acme, strings.NewReader("x"))
		req.GetBody = func() (io.ReadCloser, error) { return nil, broken }
		equal(t, "errors.Is", errors.Is(do(m.client(), req).err, broken), true)
	})
	eachGrant(t, "to end", func(t *testing.T, g grant) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		body, _ := io.Pipe()
		req := request(ctx, http.MethodPost, acme, body)
		req.Header.Set("Content-Type", formType)
		equal(t, "errors.Is", errors.Is(do(g.mock().client(), req).err, context.DeadlineExceeded), true)
	})
}

func TestDiscardedResponseDoesNotHoldUpTheCall(t *testing.T) {
	for _, code := range []int{401, 429, 503} {
		eachGrant(t, fmt.Sprint(code), func(t *testing.T, g grant) {
			m := g.mock()
			m.api = inTurn(stalled(code), status(200))
			start := time.Now()
			get(m.client(), acme).want(t, 200)
			equal(t, "no longer than the first wait", time.Since(start) <= 200*time.Millisecond, true)
		})
	}
}

func TestWithIdempotent(t *testing.T) {
	for name, fault := range map[string]httpmock.Responder{"502": status(502), "EOF": httpmock.NewErrorResponder(io.EOF)} {
		eachGrant(t, name, func(t *testing.T, g grant) {
			m := g.mock()
			m.api = inTurn(fault, func(req *http.Request) (*http.Response, error) {
				equal(t, "body", string(must(io.ReadAll(req.Body))), "fields")
				return echoSession(req)
			})
			req := request(workfrontauth.WithIdempotent(t.Context()), http.MethodPut, acme+"/task/1", strings.NewReader("fields"))
			equal(t, "session", do(m.client(), req).want(t, 200).body, "session-1")
		})
	}
	eachGrant(t, "gives no token to a write that another site redirected", func(t *testing.T, g grant) {
		m := g.mock()
		m.api = inTurn(status(307, "Location", acme+"/task/1"), echoSession)
		req := request(workfrontauth.WithIdempotent(t.Context()), http.MethodPut, "https://example.com", nil)
		equal(t, "session", do(m.client(), req).want(t, 200).body, "")
	})
}

func TestTimeInTheQueueIsNoFault(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.cfg.MaxConcurrent = 1
		m.api = inTurn(status(429), slow(20*time.Second, status(200)), status(502), status(200))
		client := m.client()
		together(2, func(i int) {
			time.Sleep(time.Duration(i) * 50 * time.Millisecond)
			get(client, acme).want(t, 200)
		})
		equal(t, "attempts", m.calls.Load(), 4)
	})
}
