package workfrontauth_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptrace"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

func TestStatsCount(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Exchange = InTurn(Status(503), m.Exchange)
		m.API = InTurn(Status(401), Status(502), Status(429), Status(429), Status(200))
		transport := m.Transport()
		Equal(t, "at first", transport.Stats(), workfrontauth.Stats{})

		client := &http.Client{Transport: transport.Wrap(m.Cfg.Base)}
		Get(client, Acme).Want(t, 200)
		Get(client, "https://example.com").Want(t, 200)
		Get(client, Acme+"?apiKey=own").Want(t, 200)
		want := workfrontauth.Stats{Calls: 1, Retries: 4, Throttled: 2, Unauthorized: 1, Exchanges: 3, FailedExchanges: 1, Limit: 1}
		got := transport.Stats()
		want.WaitDuration = got.WaitDuration // a jittered pause
		Equal(t, "after a call", got, want)

		time.Sleep(time.Minute)
		Equal(t, "the limit, once dropped", transport.Stats().Limit, 0)
	})
}

func TestStatsShowTheQueue(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Cfg.MaxConcurrent, m.API = 2, Slow(10*time.Second, Status(200))
		transport := m.Transport()
		for range 5 {
			go Get(&http.Client{Transport: transport}, Acme)
		}
		time.Sleep(time.Second)
		Equal(t, "meanwhile", transport.Stats(),
			workfrontauth.Stats{Calls: 5, Exchanges: 1, InFlight: 2, Queued: 3, Limit: 2, WaitDuration: 3 * time.Second})
		time.Sleep(time.Minute)
		synctest.Wait()
		Equal(t, "afterwards", transport.Stats(), workfrontauth.Stats{Calls: 5, Exchanges: 1, Limit: 2, WaitDuration: 40 * time.Second})
	})
}

func TestStatsAddUpTheAPIsUnderOneCeiling(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		m := ServerGrant.Mock(t)
		m.Cfg.MaxConcurrent, m.API = 2, Slow(10*time.Second, Status(200))
		transport := m.Transport()
		for _, url := range []string{Core, Core, Core, Acme + "/maestro/api", Acme + "/maestro/api"} {
			go Get(&http.Client{Transport: transport}, url)
		}
		time.Sleep(time.Second)
		Equal(t, "meanwhile", transport.Stats(),
			workfrontauth.Stats{Calls: 5, Exchanges: 1, InFlight: 2, Queued: 3, Limit: 2, WaitDuration: 3 * time.Second})
		time.Sleep(time.Minute)
	})
}

func TestWriteInDoubtIsCountedAndLogged(t *testing.T) {
	lost, undialed := httpmock.NewErrorResponder(io.ErrUnexpectedEOF), httpmock.NewErrorResponder(new(net.DNSError))
	for name, tt := range map[string]struct {
		request  string
		answer   func() httpmock.Responder
		doubtful int
	}{
		"a 5xx":                    {"PUT", func() httpmock.Responder { return Status(502) }, 1},
		"a 5xx after a 429":        {"PUT", func() httpmock.Responder { return InTurn(Status(429), Status(500)) }, 1},
		"a lost connection":        {"PUT", func() httpmock.Responder { return lost }, 1},
		"a deadline":               {"PUT", func() httpmock.Responder { return Hang }, 1},
		"a write by GET":           {"GET &method=delete", func() httpmock.Responder { return Status(502) }, 1},
		"no dial after a redirect": {"PUT", func() httpmock.Responder { return InTurn(Status(307, "Location", Core+"/task"), undialed) }, 1},
		"no dial":                  {"PUT", func() httpmock.Responder { return undialed }, 0},
		"a 429":                    {"PUT", func() httpmock.Responder { return Status(429) }, 0},
		"a 422":                    {"PUT", func() httpmock.Responder { return Status(422) }, 0},
		"a read":                   {"POST &method=GET", func() httpmock.Responder { return Status(502) }, 0},
		"an idempotent write":      {"PUT &idempotent", func() httpmock.Responder { return lost }, 0},
		"the caller's credential":  {"PUT &apiKey=own", func() httpmock.Responder { return Status(502) }, 0},
	} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.API = tt.answer()
			transport := m.Transport()
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			method, query, _ := strings.Cut(tt.request, " ")
			if query == "&idempotent" {
				ctx = workfrontauth.WithIdempotent(ctx)
			}
			Do(&http.Client{Transport: transport.Wrap(m.Cfg.Base)}, Request(ctx, t, method, Core+"/task?name=private"+query, nil))

			warning := regexp.MustCompile(`level=WARN .*may have been applied.* method=(PUT|POST) path=/attask/api/v22.0/task `)
			Equal(t, "warnings", len(warning.FindAllString(m.Log.String(), -1)), tt.doubtful)
			Equal(t, "Doubtful", transport.Stats().Doubtful, int64(tt.doubtful))
			Omits(t, m.Log.String(), "private")
		})
	}
}

// A jobLog adds the job's ID from a context to each line.
type jobLog struct{ slog.Handler }

type jobKey struct{}

func (l jobLog) WithAttrs([]slog.Attr) slog.Handler { return l }

func (l jobLog) Handle(ctx context.Context, r slog.Record) error {
	r.Add("job", ctx.Value(jobKey{}))
	return l.Handler.Handle(ctx, r)
}

func TestWarningTellsWhichWriteIsInDoubt(t *testing.T) {
	for _, tt := range []struct{ query, form, want string }{
		{"", "name=private", ""},
		{"&method=delete", "", " method_parameter=delete"},
		{"", "name=private&method=PUT", " method_parameter=PUT"},
		{"", "method=PUT&name=private" + strings.Repeat("x", 2*MiB), " method_parameter=PUT"},
		{"&method=put", "method=PUT&method=%44ELETE", " method_parameter=put,DELETE"},
		{"&method=private", "", ""},
	} {
		EachGrant(t, tt.want, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.Cfg.Logger = slog.New(jobLog{m.Cfg.Logger.Handler()})
			m.API = func(req *http.Request) (*http.Response, error) { return nil, fmt.Errorf("lost %s", req.URL) }
			req := Request(context.WithValue(t.Context(), jobKey{}, 7), t, http.MethodPost, Core+"/task/1?name=private"+tt.query, strings.NewReader(tt.form))
			req.Header.Set("Content-Type", FormType)
			Do(m.Client(), req)
			Contains(t, m.Log.String(), "method=POST path=/attask/api/v22.0/task/1"+tt.want+` error="lost `+Core+`/task/1" job=7`)
			Omits(t, m.Log.String(), "private")
		})
	}
}

func TestRetryThatEndsBeforeItHasAConnectionIsNotCounted(t *testing.T) {
	for hasConnection, want := range map[bool]int64{false: 0, true: 1} {
		InBubble(t, fmt.Sprint(hasConnection), func(t *testing.T) {
			m := ServerGrant.Mock(t)
			m.API = InTurn(Status(503), func(req *http.Request) (*http.Response, error) {
				trace := httptrace.ContextClientTrace(req.Context())
				trace.GetConn("")
				if hasConnection {
					trace.GotConn(httptrace.GotConnInfo{})
				}
				return Hang(req)
			})
			transport := m.Transport()
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			WantError(t, Do(&http.Client{Transport: transport}, Request(ctx, t, http.MethodGet, Acme, nil)).Err)
			Equal(t, "Retries", transport.Stats().Retries, want)
		})
	}
}
