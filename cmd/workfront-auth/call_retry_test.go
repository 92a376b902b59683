package main

import (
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
		{"a read's lost connection", "", false, lost, 0},
		{"a write with no connection", "-d@-", false, undialed, 0},
		{"the token service's 503", "-d@-", true, Status(503, "Retry-After", "3600"), 0},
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
			failFor(time.Hour, tenant, false, func(*http.Request) (*http.Response, error) {
				resp := httpmock.NewStringResponse(http.StatusBadGateway, time.Since(start).String())
				resp.Header.Set("Retry-After", "3600") // so that the library does not retry
				return resp, nil
			})
			stdout, _ := command(t, 1, strings.Fields("call /t -w ,%{http_code} "+args)...)
			Equal(t, args, stdout, want+",502")
		})
	}
}
