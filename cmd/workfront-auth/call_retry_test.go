package main

import (
	"context"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/jarcoal/httpmock"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// failFor answers the exchanges, or else the calls, with fault for a time.
func failFor(outage time.Duration, tenant *workfronttest.Tenant, exchanges bool, fault httpmock.Responder) {
	start := time.Now()
	http.DefaultTransport = RoundTripFunc(func(req *http.Request) (*http.Response, error) {
		if IsExchange(req) == exchanges && time.Since(start) < outage {
			return fault(req)
		}
		return tenant.RoundTrip(req)
	})
}

// breaksOff answers with a body that differs each time, so the library cannot resume it.
func breaksOff(req *http.Request) (*http.Response, error) {
	body := io.MultiReader(strings.NewReader(time.Now().String()), iotest.ErrReader(io.ErrUnexpectedEOF))
	return &http.Response{StatusCode: http.StatusOK, Request: req, Body: io.NopCloser(body)}, nil
}

func TestRetryOutlastsOnlyAPassingFailure(t *testing.T) {
	lost, undialed := httpmock.NewErrorResponder(io.ErrUnexpectedEOF), httpmock.NewErrorResponder(new(net.DNSError))
	cutShort := httpmock.NewStringResponder(http.StatusOK, `{"data":[`).HeaderSet(http.Header{"Content-Type": {"application/json"}})
	for _, tt := range []struct {
		name, args string
		exchanges  bool
		fault      httpmock.Responder
		status     int
	}{
		{"a read's 503", "", false, Status(503), 0},
		{"a read's 408", "", false, Status(408), 0},
		{"the token service's 408", "-d@-", true, Status(408), 0},
		{"a write's 408", "-d@-", false, Status(408), 1},
		{"a read's lost connection", "", false, lost, 0},
		{"a write with no connection", "-d@-", false, undialed, 0},
		{"the token service's 503", "-d@-", true, Status(503, "Retry-After", "70"), 0},
		{"a silent token service", "-d@-", true, Hang, 0},
		{"429s, which use up no retry", "-d@- --retry=1", false, Status(429), 0},
		{"a download to a file", "-o new", false, breaksOff, 0},
		{"JSON that is cut short", "-o new", false, cutShort, 0},
		{"a download that was printed", "", false, breaksOff, 1},
		{"a write's answer to a file", "-d@- -o new", false, breaksOff, 3},
		{"a write's 503", "-d@-", false, Status(503), 3},
		{"a write's lost connection", "-d@-", false, lost, 3},
		{"a 404", "", false, Status(404), 1},
		{"a refused credential", "", true, Status(400), 1},
		{"a bad certificate", "", false, httpmock.NewErrorResponder(x509.UnknownAuthorityError{}), 1},
	} {
		t.Run(tt.name, func(t *testing.T) {
			withAcme(t, func(w http.ResponseWriter, r *http.Request) { fmt.Fprintf(w, "got %s", Must(io.ReadAll(r.Body))(t)) }, func(t *testing.T, _ Grant, tenant *workfronttest.Tenant) {
				start := time.Now()
				failFor(3*time.Minute, tenant, tt.exchanges, tt.fault)
				stdout, _ := commandWith(t, strings.NewReader("a=1"), tt.status, strings.Fields("call "+api+"/task --retry 20 "+tt.args)...)
				if tt.status != 0 {
					Equal(t, "ends at once", time.Since(start) < time.Second, true)
					Equal(t, "files", folder(t), "")
				} else {
					Equal(t, "output", stdout+folder(t), map[string]string{"": "got ", "-d": "got a=1", "-o": "new=got ;"}[tt.args[:min(len(tt.args), 2)]])
					Equal(t, "exchanges", tenant.Exchanges(), 1)
				}
			})
		})
	}
}

func TestRetryWaitsLongerEachTimeAndPrintsTheLastAnswer(t *testing.T) {
	for args, want := range map[string]string{"--retry=0": "0s", "--retry=6": "45s", "--retry=99 -timeout=20s": "15s"} {
		withAcme(t, describe, func(t *testing.T, _ Grant, tenant *workfronttest.Tenant) {
			start := time.Now()
			failFor(time.Hour, tenant, false, func(*http.Request) (*http.Response, error) { // The library does not retry this.
				resp := httpmock.NewStringResponse(http.StatusOK, `{"at":`+time.Since(start).String())
				resp.Header.Set("Content-Type", "application/json")
				return resp, nil
			})
			stdout, stderr := command(t, 1, strings.Fields("call "+api+"/t -o NUL -w %{http_code} "+args)...)
			Equal(t, args, stdout, "200")
			Contains(t, stderr, `says: {"at":`+want+"\n")
			Equal(t, "names the wait", strings.Contains(stderr, "wait of 15s would pass the -timeout"), strings.Contains(args, "timeout"))
		})
	}
}

func TestRetryObeysRetryAfter(t *testing.T) {
	for _, tt := range []struct {
		exchanges bool
		status    int
	}{{false, 503}, {true, 503}, {false, 408}, {true, 408}} {
		for args, want := range map[string]string{"--retry=2": "0s 2m0s 4m0s", "--retry=9 -timeout=3m": "0s 2m0s", "--retry=9 -timeout=2m": "0s", "": "0s"} {
			withAcme(t, describe, func(t *testing.T, _ Grant, tenant *workfronttest.Tenant) {
				start, times := time.Now(), []string{}
				failFor(time.Hour, tenant, tt.exchanges, func(*http.Request) (*http.Response, error) {
					times = append(times, time.Since(start).String())
					resp := httpmock.NewStringResponse(tt.status, times[len(times)-1])
					resp.Header.Set("Retry-After", "120")
					return resp, nil
				})
				stdout, stderr := command(t, 1, strings.Fields("call /t "+args)...)
				Equal(t, "requests", strings.Join(times, " "), want)
				Equal(t, "end", time.Since(start).String(), times[len(times)-1])
				Equal(t, "stdout", stdout, map[bool]string{false: times[len(times)-1]}[tt.exchanges])
				Equal(t, "names the wait", strings.Contains(stderr, "wait of 2m0s would pass the -timeout"), strings.Contains(args, "timeout"))
			})
		}
	}
}

// paced answers after the first pause, and then gives one byte after each of the others.
func paced(mediaType string, pauses ...time.Duration) httpmock.Responder {
	return func(req *http.Request) (*http.Response, error) {
		wait := func(d time.Duration) error {
			select {
			case <-time.After(d):
			case <-req.Context().Done():
			}
			return context.Cause(req.Context())
		}
		if err := wait(pauses[0]); err != nil {
			return nil, err
		}
		body, w := io.Pipe()
		go func() {
			for _, pause := range pauses[1:] {
				if err := wait(pause); err != nil {
					w.CloseWithError(err)
					return
				}
				fmt.Fprint(w, "x")
			}
			w.Close()
		}()
		return &http.Response{StatusCode: http.StatusOK, Header: http.Header{"Content-Type": {mediaType}}, Body: body}, nil
	}
}

func TestRetryGetsPastOneSilence(t *testing.T) {
	const m = time.Minute
	slow, stalled, quick := paced("a/b", 5*m, 0), paced("a/b", 0, 0, 5*m), paced("a/b", 0, 0)
	for _, tt := range []struct {
		name, args string
		answers    []httpmock.Responder
		want       string // the output and the time
	}{
		{"no headers", "", []httpmock.Responder{Hang, quick}, "x 3m1s"},
		{"a search by POST", "-d method=GET", []httpmock.Responder{Hang, quick}, "x 3m1s"},
		{"a body for a file", "-o new", []httpmock.Responder{stalled, quick}, "new=x; 3m1s"},
		{"a slow report", "", []httpmock.Responder{slow, slow}, "x 8m1s"},
		{"after another retry", "", []httpmock.Responder{Status(503, "Retry-After", "100"), Hang, quick}, "x 4m42s"},

		{"no retry is left", "--retry=1", []httpmock.Responder{Status(503, "Retry-After", "100"), slow}, "x 6m40s"},
		{"no --retry", "--retry=0", []httpmock.Responder{slow}, "x 5m0s"},
		{"no time for a retry", "-timeout=180.9s", []httpmock.Responder{paced("a/b", 3*m+time.Second/2, 0)}, "x 3m0.5s"},
		{"a body that trickles", "-o new", []httpmock.Responder{paced("a/b", 2*m, 2*m, 2*m)}, "new=xx; 6m0s"},
		{"a body that is printed", "", []httpmock.Responder{stalled}, "xx 5m0s"},
		{"a body for no regular file", "-o NUL", []httpmock.Responder{stalled}, " 5m0s"},
		{"a write", "-XPUT", []httpmock.Responder{slow}, "x 5m0s"},
		{"a write's body", "-XPUT -o new", []httpmock.Responder{stalled}, "new=xx; 5m0s"},
		{"an event stream", "-o new", []httpmock.Responder{paced("text/event-stream", 0, 0, 5*m)}, "new=xx; 5m0s"},
		{"a request for events", "-HAccept:text/event-stream", []httpmock.Responder{slow}, "x 5m0s"},
		{"a wait after a 429", "-o new", []httpmock.Responder{Status(429, "Retry-After", "300"), quick}, "new=x; 5m0s"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			withAcme(t, describe, func(t *testing.T, _ Grant, tenant *workfronttest.Tenant) {
				start, requests := time.Now(), 0
				failFor(time.Hour, tenant, false, func(req *http.Request) (*http.Response, error) {
					requests++
					return tt.answers[min(requests, len(tt.answers))-1](req)
				})
				stdout, stderr := command(t, 0, strings.Fields("call "+api+"/t --retry=5 "+tt.args)...)
				Equal(t, "output and time", fmt.Sprint(stdout, folder(t), stderr, " ", time.Since(start)), tt.want)
				Equal(t, "requests", requests, len(tt.answers))
			})
		})
	}
}

func TestShortRetryAfterOfTheTokenServiceThatPassesTheTimeout(t *testing.T) {
	withAcme(t, describe, func(t *testing.T, _ Grant, tenant *workfronttest.Tenant) {
		start := time.Now()
		failFor(time.Hour, tenant, true, Status(503, "Retry-After", "25"))
		_, stderr := command(t, 1, "call", "/t", "--retry=3", "-timeout=20s")
		Contains(t, stderr, "wait of 25s would pass the -timeout")
		Equal(t, "time", time.Since(start), 0)
	})
}

func TestRetryObeysWhatASecondFetchWasTold(t *testing.T) {
	for _, status := range []int{503, 408, 429} {
		withAcme(t, describe, func(t *testing.T, _ Grant, tenant *workfronttest.Tenant) {
			start := time.Now()
			failFor(time.Hour, tenant, false, InTurn(breaksOff, Status(status, "Retry-After", "1200"), Status(200)))
			command(t, 0, "call", "/t", "--retry=1", "-o", "new", "-timeout=1h")
			Equal(t, "time", time.Since(start).Truncate(time.Second), 20*time.Minute)
		})
	}
}

func TestCallDoesNotRetryASecretThatIsARecord(t *testing.T) {
	withAcme(t, describe, func(t *testing.T, g Grant, tenant *workfronttest.Tenant) {
		if cfg := tenant.ServerToServerConfig(); g == ServerGrant {
			Setenv(t, "DOMAIN", Acme, "CLIENT_ID", cfg.ClientID, "ADOBE_ORG_ID", cfg.OrgID, "ADOBE_SCOPES", "openid")
		}
		t.Setenv("WORKFRONT_CLIENT_SECRET", "")
		t.Setenv("WORKFRONT_CLIENT_SECRET_FILE", TempFile(t, `{"secret":"private"}`))
		start := time.Now()
		_, stderr := command(t, 1, "call", "--retry", "3", api)
		Contains(t, stderr, "pick out the one value")
		Omits(t, stderr, "private")
		Equal(t, "wait", time.Since(start), 0)
		Equal(t, "exchanges", tenant.Exchanges(), 0)
	})
}
