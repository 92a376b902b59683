package scenario_test

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// bases are the kinds of Base that the tests over TLS run under.
// Beneath the last two, every fifth request finds no connection at first.
var bases = map[string]func(*http.Transport) http.RoundTripper{
	"plain": func(base *http.Transport) http.RoundTripper { return base },
	"debug logger": func(base *http.Transport) http.RoundTripper {
		refusing := base.Clone()
		onDial(refusing, func(int32) error { return &net.OpError{Op: "dial", Err: syscall.ECONNREFUSED} })
		return dumping(sometimes(refusing, base))
	},
	"breaker": func(base *http.Transport) http.RoundTripper {
		return sometimes(RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			slow, timeout, returned := base.Clone(), make(chan struct{}), make(chan struct{})
			defer close(returned)
			onDial(slow, func(n int32) error {
				if n == 1 {
					close(timeout)
				}
				<-returned
				time.Sleep(20 * time.Millisecond)
				return nil
			})
			return (&breaker{next: slow, timeout: timeout}).RoundTrip(req)
		}), &breaker{next: base})
	},
}

// sometimes sends the first attempt of every fifth call through odd, and the rest through usual.
func sometimes(odd, usual http.RoundTripper) http.RoundTripper {
	var seen sync.Map
	return RoundTripFunc(func(req *http.Request) (*http.Response, error) {
		call, err := strconv.Atoi(req.URL.Query().Get("call"))
		if _, again := seen.LoadOrStore(call, true); err == nil && call%5 == 0 && !again {
			return odd.RoundTrip(req)
		}
		return usual.RoundTrip(req)
	})
}

// quickTLS returns a server's settings whose handshake costs a fraction of
// httptest's own. The faults in these tests end thousands of connections.
func quickTLS(t *testing.T) *tls.Config {
	t.Helper()
	key := Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(t)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback}}
	cert := Must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))(t)
	return &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{cert}, PrivateKey: key}}, CurvePreferences: []tls.CurveID{tls.CurveP256}}
}

// overTLS runs f with a client for a tenant on a loopback server, once for each
// version of HTTP, grant and kind of Base. It checks that no goroutine is left behind.
func overTLS(t *testing.T, f func(t *testing.T, serve func(*workfronttest.Tenant) (*http.Client, string))) {
	t.Helper()
	before := runtime.NumGoroutine()
	t.Cleanup(func() { // once the subtests have ended
		for tries := 0; runtime.NumGoroutine() > before; tries++ {
			if tries == 1000 {
				stacks := make([]byte, MiB)
				t.Fatalf("goroutines left behind:\n%s", stacks[:runtime.Stack(stacks, true)])
			}
			time.Sleep(10 * time.Millisecond)
		}
	})
	for kind, wrap := range bases {
		for i := range 4 {
			major, g := 1+i%2, []Grant{JWTGrant, ServerGrant}[i/2]
			t.Run(fmt.Sprint("HTTP", major, " ", g, " ", kind), func(t *testing.T) {
				t.Parallel()
				server := httptest.NewUnstartedServer(nil)
				defer server.Close()
				server.EnableHTTP2 = major == 2
				server.Config.ErrorLog, server.TLS = Silent, quickTLS(t)
				f(t, func(tenant *workfronttest.Tenant) (*http.Client, string) {
					server.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
						Equal(t, "HTTP version", r.ProtoMajor, major)
						tenant.ServeHTTP(w, r)
					})
					server.StartTLS()
					base := server.Client().Transport.(*http.Transport)
					base.MaxIdleConnsPerHost, base.TLSClientConfig.CurvePreferences = 16, server.TLS.CurvePreferences
					cfg := g.Config(tenant)
					cfg.Domain, cfg.Base, cfg.TokenURL = server.URL, base.Clone(), server.URL+"/ims/token/v3"
					cfg.Retry.MaxWait, cfg.Logger = time.Millisecond, slog.New(onRetry{})
					return &http.Client{Transport: Must(workfrontauth.NewTransport(cfg))(t).Wrap(wrap(base))}, server.URL
				})
			})
		}
	}
}

func TestNetHTTPDoesNotResendAWrite(t *testing.T) {
	overTLS(t, func(t *testing.T, serve func(*workfronttest.Tenant) (*http.Client, string)) {
		seen := make(chan string, 100)
		tenant := workfronttest.NewTenant(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/attask/api/write" {
				seen <- fmt.Sprintf("%s %s %s %s", r.Method, r.URL.RawQuery, Must(io.ReadAll(r.Body))(t), r.Header.Get("Idempotency-Key"))
				panic(http.ErrAbortHandler)
			}
		}))
		client, url := serve(tenant)
		for _, tt := range []struct{ method, query, form, key, want string }{
			{"GET", "method=POST", "", "", "POST method=POST  "},
			{"GET", "Method=POST", "", "", "GET Method=POST  "},
			{"HEAD", "method=DELETE", "", "", "HEAD method=DELETE  "},
			{"GET", "", "method=PUT", "", "GET  method=PUT "},
			{"DELETE", "", "", "k", "DELETE   k"},
			{"POST", "", "a=b", "k", "POST  a=b k"},
		} {
			Get(client, url).Want(t, 200) // leaves a connection to reuse
			req := Request(t.Context(), t, tt.method, url+"/attask/api/write?"+tt.query, strings.NewReader(tt.form))
			req.Header.Set("Content-Type", FormType)
			if tt.key != "" {
				req.Header.Set("Idempotency-Key", tt.key)
			}
			Equal(t, "failed", Do(client, req).Err != nil, true)
			Equal(t, "request", <-seen, tt.want)
			if len(seen) > 0 {
				t.Fatalf("%q was sent again", <-seen)
			}
		}
	})
}

// onRetry is a log handler that calls the func which a context has under the
// key onRetry{}, when its call is about to be retried.
type onRetry struct{ slog.Handler }

func (onRetry) Enabled(context.Context, slog.Level) bool { return true }

func (h onRetry) WithAttrs([]slog.Attr) slog.Handler { return h }

func (h onRetry) Handle(ctx context.Context, r slog.Record) error {
	if f, ok := ctx.Value(h).(context.CancelFunc); ok && r.Message == "workfrontauth: retrying" {
		f()
	}
	return nil
}

// The faults depend on the seed, the call and the attempt, and so not on the
// order in which goroutines run.
func TestSeededFaults(t *testing.T) {
	const seed, maxRounds, perRound, workers, pageSize = 7, 3, 200, 16, 10_000
	rounds := Size(maxRounds, 1)
	pages := make([]string, rounds*perRound)
	for id := range pages {
		pages[id] = page(id, pageSize)
	}
	overTLS(t, func(t *testing.T, serve func(*workfronttest.Tenant) (*http.Client, string)) {
		var (
			attempts, applied [maxRounds * perRound]atomic.Int32
			breaks            [maxRounds * perRound]atomic.Int32
			ambiguous         [maxRounds * perRound]atomic.Bool
			revoke            [maxRounds]sync.Once
			tenant            *workfronttest.Tenant
		)
		tenant = workfronttest.NewTenant(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			id := Must(strconv.Atoi(r.FormValue("id")))(t)
			if id%perRound >= perRound/2 && id%perRound < perRound/2+workers {
				revoke[id/perRound].Do(tenant.RevokeSessions)
			}
			roll := sha256.Sum256(fmt.Append(nil, seed, id, attempts[id].Add(1)))
			dice := roll[0] % 40
			if roll[1] < 8 {
				w.Header().Set("Connection", "close") // on HTTP/2, a graceful GOAWAY
			}
			if dice < 2 {
				w.WriteHeader(http.StatusTooManyRequests)
				return
			}
			if dice%2 == 0 || dice >= 6 { // half of the faults strike after the work is done
				applied[id].Add(1)
			}
			ambiguous[id].Store(dice < 6)
			body, isRead := pages[id], id%4 < 2
			switch dice {
			case 2, 3:
				w.WriteHeader(http.StatusBadGateway)
			case 4, 5:
				panic(http.ErrAbortHandler)
			default:
				if isRead && roll[2] < 80 && breaks[id].Add(1) <= 3 {
					breakOff(w, body[:int(roll[3])*pageSize/256])
				}
				fmt.Fprint(w, body)
			}
		}))
		client, url := serve(tenant)

		var failedWrites, notApplied, mended atomic.Int32
		for round := range rounds {
			Together(workers, func(w int) {
				for id := round*perRound + w; id < (round+1)*perRound; id += workers {
					query, form, method := fmt.Sprint("id=", id), "", http.MethodGet
					switch id % 4 {
					case 1:
						method, form = http.MethodPost, "method=GET"
					case 2:
						method, form, query = http.MethodPost, query, ""
					case 3:
						query += "&method=POST"
					}
					// Some callers give up: at once, or when the library plans a retry.
					ctx, giveUp := context.WithCancel(t.Context())
					switch id % 7 {
					case 0:
						giveUp()
					case 1, 2:
						ctx = context.WithValue(ctx, onRetry{}, giveUp)
					}
					req := Request(ctx, t, method, fmt.Sprint(url, "/attask/api?call=", id, "&", query), strings.NewReader(form))
					req.Header.Set("Content-Type", FormType)
					r, isRead := Do(client, req), id%4 < 2
					gaveUp := ctx.Err() != nil
					giveUp()
					if errors.Is(r.Err, workfrontauth.ErrNotApplied) {
						notApplied.Add(1)
						Equal(t, "times that a call with ErrNotApplied was applied", applied[id].Load(), 0)
					} else if r.Err != nil && !isRead && !ambiguous[id].Load() {
						t.Errorf("write %d met no doubtful fault, but its error is %v", id, r.Err)
					}
					if !gaveUp && (isRead || !ambiguous[id].Load()) {
						r.Want(t, 200)
					} else if !gaveUp && r.Status != 200 {
						failedWrites.Add(1)
					}
					if want := pages[id]; r.Status == 200 && (!strings.HasPrefix(want, r.Body) || r.Err == nil && r.Body != want) {
						t.Errorf("call %d got the wrong bytes", id)
					} else if r.Body == want && breaks[id].Load() > 0 {
						mended.Add(1)
					}
					if n := applied[id].Load(); !isRead && (n > 1 || n == 0 && r.Status == 200) {
						t.Errorf("write %d was applied %d times and got %d", id, n, r.Status)
					}
				}
			})
		}
		Equal(t, "exchanges", tenant.Exchanges(), rounds+1)
		Equal(t, "many writes met a fault", int(failedWrites.Load()) > 10*rounds/maxRounds, true)
		Equal(t, "many reads broke off", int(mended.Load()) > 10*rounds, true)
		Equal(t, "callers gave up at both points", int(notApplied.Load()) > rounds*perRound/7+rounds, true)
	})
}
