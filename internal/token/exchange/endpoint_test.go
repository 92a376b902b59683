package exchange_test

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"testing"
	"testing/iotest"
	"time"

	"github.com/jarcoal/httpmock"
	"golang.org/x/oauth2"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/internal/token/exchange"
)

var request = exchange.Request{
	URL:         AdobeTokenURL,
	MaxLifetime: time.Hour,
	Form: func() (url.Values, []string, error) {
		return url.Values{"client_secret": {Secret}}, []string{Secret}, nil
	},
	IsServiceRefusal: func(int, []byte) bool { return false },
	Explain:          func(reply *oauth2.RetrieveError, _ bool) error { return reply },
}

func endpoint(respond httpmock.Responder) *exchange.Endpoint {
	return &exchange.Endpoint{Base: RoundTripFunc(respond), Log: slog.New(slog.DiscardHandler)}
}

func TestPassingFailuresAreRetried(t *testing.T) {
	for name, tt := range map[string]struct {
		respond httpmock.Responder
		within  time.Duration
	}{
		"408":               {Status(408), time.Second},
		"a 503 that stalls": {Stalled(503), 2 * time.Second},
		"silence":           {Hang, 11 * time.Second},
		"a broken reply": {func(*http.Request) (*http.Response, error) {
			return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(iotest.ErrReader(io.ErrUnexpectedEOF))}, nil
		}, time.Second},
	} {
		InBubble(t, name, func(t *testing.T) {
			e, start := endpoint(InTurn(tt.respond, httpmock.NewStringResponder(200, `{"access_token":"a"}`))), time.Now()
			Equal(t, "token", Must(e.Post(t.Context(), request))(t).Access, "a")
			Equal(t, "soon", time.Since(start) < tt.within, true)
			all, failed := e.Attempts()
			Equal(t, "attempts and failures", [2]int64{all, failed}, [2]int64{2, 1})
			Equal(t, "LastFailure", e.LastFailure(), nil)
		})
	}
}

func TestRefusalIsAskedOnceAndQuotesNoSecret(t *testing.T) {
	e := endpoint(httpmock.NewStringResponder(400, "no such secret: "+url.QueryEscape(Secret)))
	_, err := e.Post(t.Context(), request)
	WantError(t, err, "no such secret: [redacted]")
	Equal(t, "pointless to repeat", exchange.IsPointlessToRepeat(err), true)
	all, _ := e.Attempts()
	Equal(t, "attempts", all, 1)
}

// A dial to an IP address has no lookup, and neither has the wait for a free connection.
func TestWaitForAConnectionIsNamedWithNoLookup(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 15*time.Second)
		defer cancel()
		_, err := endpoint(func(req *http.Request) (*http.Response, error) {
			httptrace.ContextClientTrace(req.Context()).GetConn("")
			return Hang(req)
		}).Post(ctx, request)
		WantError(t, err, "no connection")
	})
}
