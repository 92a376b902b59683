package attempt_test

import (
	"fmt"
	"io"
	"net/http"
	"testing"

	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func TestOnlyAnUnsentFirstHopWasNotApplied(t *testing.T) {
	unsent := attempt.Error{Err: io.EOF, Unsent: true}
	for name, tt := range map[string]struct {
		err      error
		redirect *http.Response
		want     bool
	}{
		"unsent":                   {unsent, nil, true},
		"sent":                     {attempt.Error{Err: io.EOF, Final: true}, nil, false},
		"unknown":                  {io.EOF, nil, false},
		"another request's error":  {fmt.Errorf("pipe: %w", unsent), nil, false},
		"unsent, after a redirect": {unsent, new(http.Response), false},
	} {
		Equal(t, name, attempt.NotApplied(&http.Request{Response: tt.redirect}, tt.err), tt.want)
	}
}

func TestFailClosesTheBodyAndIsFinal(t *testing.T) {
	body := new(TrackedBody)
	for _, req := range []*http.Request{{}, {Body: body}} {
		_, err := attempt.Fail(req, io.EOF)
		Equal(t, "error", attempt.ErrorOf(err), attempt.Error{Err: io.EOF, Unsent: true, Final: true})
	}
	Equal(t, "closings", body.Closed.Load(), 1)
}

func TestSignsOfARedirectFurtherDown(t *testing.T) {
	ours, theirs := new(http.Response), new(http.Response)
	for name, tt := range map[string]struct {
		sent, answered *http.Request
		want           bool
	}{
		"a mock that does not say":       {&http.Request{Method: http.MethodPost}, nil, false},
		"the same write":                 {&http.Request{Method: http.MethodPost}, &http.Request{Method: http.MethodPost}, false},
		"the same read":                  {&http.Request{Method: http.MethodGet}, &http.Request{Method: http.MethodGet}, false},
		"a read with no verb":            {&http.Request{}, &http.Request{Method: http.MethodGet}, false},
		"a hop of the caller's client":   {&http.Request{Response: ours}, &http.Request{Response: ours}, false},
		"that hop, made anew by Base":    {&http.Request{Response: ours}, &http.Request{}, false},
		"a hop of Base's client":         {&http.Request{}, &http.Request{Response: theirs}, true},
		"a hop of each":                  {&http.Request{Response: ours}, &http.Request{Response: theirs}, true},
		"a write that has become a read": {&http.Request{Method: http.MethodPost}, &http.Request{Method: http.MethodGet}, true},
	} {
		resp := &http.Response{Request: tt.answered}
		Equal(t, name, attempt.Redirected(tt.sent, resp), tt.want)
		attempt.MarkRedirected(tt.sent, resp)
		Equal(t, name+", once it is marked", attempt.Redirected(tt.sent, resp), true)
	}
}

func TestHistoryGoesDownInACopy(t *testing.T) {
	req, h := Request(t.Context(), t, http.MethodGet, Acme, nil), attempt.History{Retry: true, Throttles: 2}
	Equal(t, "the copy's", attempt.HistoryOf(attempt.With(req, h).Context()), h)
	Equal(t, "the original's", attempt.HistoryOf(req.Context()), attempt.History{})
}
