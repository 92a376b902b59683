package scenario_test

import (
	"context"
	"crypto"
	"crypto/x509"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptrace"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// These tests get a token over a network that is slow or silent, and in a process that is frozen.

func TestSlowTokenServiceGivesAToken(t *testing.T) {
	for _, delay := range []time.Duration{9 * time.Second, 12 * time.Second, 19 * time.Second} {
		for _, policy := range []workfrontauth.RetryPolicy{{}, {MaxAttempts: 1}, {MinWait: 15 * time.Second}} {
			EachGrant(t, fmt.Sprint(delay, policy), func(t *testing.T, g Grant) {
				defer time.Sleep(time.Minute) // The mock ignores the end of an attempt.
				m := g.Mock(t)
				m.Cfg.Retry, m.Exchange = policy, Slow(delay, m.Exchange)
				client, start := m.Client(), time.Now()
				Together(50, func(int) { Post(client, Core).Want(t, 200) })
				Equal(t, "wait", time.Since(start), delay)
				Equal(t, "has a second attempt", m.Exchanges.Load() == 2, delay > 10*time.Second && policy == workfrontauth.RetryPolicy{})
			})
		}
	}
}

func TestAttemptsAtAToken(t *testing.T) {
	token := httpmock.NewStringResponder(http.StatusOK, `{"access_token":"a"}`)
	busy := func(seconds string) httpmock.Responder { return Status(503, "Retry-After", seconds) }
	for name, tt := range map[string]struct {
		answers     []httpmock.Responder
		starts, end string // in whole seconds
		says        string
	}{
		"silent twice":                    {[]httpmock.Responder{Hang, Hang, token}, "0 10 20", "20", ""},
		"silent for good":                 {[]httpmock.Responder{Hang}, "0 10 20", "27", "no answer in time"},
		"an answer after 20 seconds":      {[]httpmock.Responder{Slow(21*time.Second, token), Hang}, "0 10 20", "27", "no answer in time"},
		"a token beside an outage":        {[]httpmock.Responder{Slow(12*time.Second, token), busy("3600")}, "0 10", "12", ""},
		"a refusal that comes first":      {[]httpmock.Responder{Slow(12*time.Second, token), Status(400)}, "0 10", "10", "400"},
		"a late refusal":                  {[]httpmock.Responder{Slow(12*time.Second, Status(400)), Hang}, "0 10", "12", "400"},
		"a late Retry-After":              {[]httpmock.Responder{Slow(15*time.Second, busy("9")), Hang, token}, "0 10 24", "24", ""},
		"a late Retry-After that is far":  {[]httpmock.Responder{Slow(15*time.Second, busy("50")), Hang, token}, "0 10", "27", "503"},
		"a bad certificate after silence": {[]httpmock.Responder{Hang, httpmock.NewErrorResponder(x509.UnknownAuthorityError{})}, "0 10", "20", "unknown authority"},
		"silence after an outage":         {[]httpmock.Responder{busy("9"), Hang}, "0 9 19", "27", "no answer in time"},
	} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			defer time.Sleep(time.Minute)
			m, start, answer := g.Mock(t), time.Now(), InTurn(tt.answers...)
			now := func() string { return fmt.Sprint(int(time.Since(start).Seconds())) }
			var starts SyncBuffer
			m.Exchange = func(req *http.Request) (*http.Response, error) {
				fmt.Fprint(&starts, " ", now())
				return answer(req)
			}
			source := m.Source()
			if _, err := source.Token(); tt.says == "" {
				Equal(t, "error", err, nil)
			} else {
				WantError(t, err, tt.says)
			}
			Equal(t, "end", now(), tt.end)
			if tt.says == "503" { // The next caller must obey it too.
				_, err := source.Token()
				WantError(t, err, tt.says)
			}
			Equal(t, "starts", starts.String(), " "+tt.starts)
		})
	}
}

// silentPeer returns a connection whose other end reads all, and answers nothing.
func silentPeer(t *testing.T) net.Conn {
	ours, theirs := net.Pipe()
	go io.Copy(io.Discard, theirs) //nolint:errcheck // It ends with the test.
	context.AfterFunc(t.Context(), func() { theirs.Close() })
	return ours
}

func TestExchangeSaysWhatDidNotCome(t *testing.T) {
	stages := []string{"lookup", "connection", "handshake", "answer"}
	for _, stage := range stages {
		EachGrant(t, stage, func(t *testing.T, g Grant) {
			dial := func(ctx context.Context, _, _ string) (net.Conn, error) {
				trace := httptrace.ContextClientTrace(ctx) // A real dialer fires these two.
				if trace.DNSStart(httptrace.DNSStartInfo{}); stage != "lookup" {
					trace.DNSDone(httptrace.DNSDoneInfo{})
				}
				if stage == "lookup" || stage == "connection" {
					<-t.Context().Done()
					return nil, io.EOF
				}
				return silentPeer(t), nil
			}
			m, base := g.Mock(t), &http.Transport{DialContext: dial}
			if m.Cfg.Base = base; stage == "answer" {
				base.DialTLSContext = dial
			}
			client := m.Client()
			Together(2, func(i int) {
				ctx, cancel := context.WithTimeout(t.Context(), []time.Duration{15 * time.Second, time.Minute}[i])
				defer cancel()
				err := Do(client, Request(ctx, t, http.MethodPost, Core, nil)).Err
				Equal(t, "is a timeout", os.IsTimeout(err), true)
				for _, other := range stages {
					Equal(t, fmt.Sprintf("%q names the %s", err, other), strings.Contains(err.Error(), other), other == stage)
				}
			})
		})
	}
}

// A freezer is a log that holds an exchange up as it fails, as if its process were frozen.
type freezer struct{ thaw chan struct{} }

func (f freezer) Write(p []byte) (int, error) {
	if strings.Contains(string(p), "no token from the exchange") {
		<-f.thaw
	}
	return len(p), nil
}

func TestCallAfterAFreezeDoesNotTakeTheOldFailure(t *testing.T) {
	for _, during := range []string{"the request", "the signing", "a Retry-After"} {
		InBubble(t, during, func(t *testing.T) {
			var frozen atomic.Bool
			m, log := JWTGrant.Mock(t), freezer{make(chan struct{})}
			m.Cfg.Logger, m.Cfg.MaxConcurrent = slog.New(slog.NewTextHandler(log, nil)), 2
			m.Cfg.Key = HookedKey{Signer: m.Cfg.Key, Before: func() error {
				if frozen.Load() && during == "the signing" {
					<-log.thaw
				}
				return nil
			}}
			issue := m.Exchange
			m.Exchange = func(req *http.Request) (*http.Response, error) {
				if !frozen.Load() {
					return issue(req)
				} else if during == "a Retry-After" {
					return Status(503, "Retry-After", "3600")(req)
				}
				return Hang(req)
			}
			client := m.Client()
			Get(client, Core).Want(t, 200)
			time.Sleep(50 * time.Minute)
			frozen.Store(true)
			Get(client, Core).Want(t, 200) // This starts the renewal.
			time.Sleep(time.Hour)

			frozen.Store(false)
			time.AfterFunc(time.Millisecond, func() { close(log.thaw) })
			Together(10, func(int) {
				if r := Post(client, Core); during == "a Retry-After" {
					WantError(t, r.Err, "503")
				} else {
					r.Want(t, 200)
				}
			})
		})
	}
}

func TestExchangeFiresNoHookOfTheCallersAndSeesItsValues(t *testing.T) {
	type key struct{}
	tenant := workfronttest.NewServer(nil)
	defer tenant.Close()
	cfg, base := tenant.ServerToServerConfig(), &http.Transport{DisableKeepAlives: true}
	var seen, fired atomic.Int32
	look := func(ctx context.Context) {
		if ctx.Value(key{}) != nil {
			seen.Add(1)
		}
	}
	cfg.Base = RoundTripFunc(func(req *http.Request) (*http.Response, error) {
		look(req.Context())
		return base.RoundTrip(req)
	})
	cfg.Credentials = func(ctx context.Context, cfg workfrontauth.Config) (string, crypto.Signer, error) { // It asks a secret manager.
		look(ctx)
		return "", nil, Do(&http.Client{Transport: base}, Request(ctx, t, http.MethodGet, cfg.BaseURL(), nil)).Err
	}
	ctx := httptrace.WithClientTrace(context.WithValue(t.Context(), key{}, true), &httptrace.ClientTrace{
		GetConn:              func(string) { fired.Add(1) },
		ConnectStart:         func(string, string) { fired.Add(1) },
		GotFirstResponseByte: func() { fired.Add(1) },
	})
	transport := Must(workfrontauth.NewTransport(cfg))(t)
	Must(transport.TokenSource().TokenContext(ctx))(t)
	Equal(t, "values seen", seen.Load(), 2)
	Equal(t, "hooks fired by the exchange", fired.Load(), 0)

	Do(&http.Client{Transport: transport}, Request(ctx, t, http.MethodGet, cfg.BaseURL(), nil)).Want(t, 404)
	Equal(t, "hooks fired by a call", fired.Load(), 3)
}
