package delivery_test

import (
	"bufio"
	"errors"
	"io"
	"net/http"
	"net/http/httptrace"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/workfrontauth/workfrontauth/internal/layer/delivery"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

var errTurnedAway = attempt.Error{Err: errors.New("http: server closed idle connection"), Unsent: true}

func TestOnlyOnceResendsAWriteThatWasTurnedAway(t *testing.T) {
	send := InTurn(func(*http.Request) (*http.Response, error) { return nil, errTurnedAway }, Status(200))
	var bodies string
	req := Request(t.Context(), t, http.MethodPost, Acme, strings.NewReader("x"))
	req.Header.Set("Idempotency-Key", "k")
	Must(delivery.Once{Next: RoundTripFunc(func(req *http.Request) (*http.Response, error) {
		Equal(t, "net/http could resend it", req.GetBody != nil || req.Header.Get("Idempotency-Key") != "", false)
		bodies += string(Must(io.ReadAll(req.Body))(t))
		return send(req)
	})}.RoundTrip(req))(t)
	Equal(t, "bodies", bodies, "xx")
	Equal(t, "the caller's request is as it was", req.GetBody != nil && req.Header.Get("Idempotency-Key") == "k" && req.Context() == t.Context(), true)
}

func TestHowOftenAWriteIsSent(t *testing.T) {
	noCopy := func() (io.ReadCloser, error) { return nil, io.ErrClosedPipe }
	for name, tt := range map[string]struct {
		err     attempt.Error
		getBody func() (io.ReadCloser, error) // nil for one that works
		want    int
	}{
		"always turned away":       {errTurnedAway, nil, 4},
		"with no copy of its body": {errTurnedAway, noCopy, 1},
		"it may have been sent":    {attempt.Error{Err: errTurnedAway.Err}, nil, 1},
		"the failure is final":     {attempt.Error{Err: errTurnedAway.Err, Unsent: true, Final: true}, nil, 1},
		"it needs a wait":          {attempt.Error{Err: io.EOF, Unsent: true}, nil, 1},
	} {
		req, sent := Request(t.Context(), t, http.MethodPost, Acme, strings.NewReader("x")), 0
		if tt.getBody != nil {
			req.GetBody = tt.getBody
		}
		_, err := delivery.Once{Next: RoundTripFunc(func(*http.Request) (*http.Response, error) {
			if sent++; sent > 10 {
				t.Fatal(name, ": it is sent without end")
			}
			return nil, tt.err
		})}.RoundTrip(req)
		Equal(t, name+": error", attempt.ErrorOf(err), tt.err)
		Equal(t, name+": sendings", sent, tt.want)
	}
}

// net/http sends such a body in one packet with the headers, if it can see its type.
func TestBodyInMemoryIsNotWrapped(t *testing.T) {
	req := Request(t.Context(), t, http.MethodPost, Acme, strings.NewReader("x"))
	Must(delivery.Once{Next: RoundTripFunc(func(sent *http.Request) (*http.Response, error) {
		Equal(t, "body", sent.Body, req.Body)
		return Status(200)(sent)
	})}.RoundTrip(req))(t)
}

func TestBodyIsNotBlamedForAnErrorOfTheConnection(t *testing.T) {
	unsent := attempt.Error{Err: errors.New("readLoopPeekFailLocked: EOF"), Unsent: true}
	for _, end := range []error{io.EOF, io.ErrClosedPipe} {
		_, err := delivery.Once{Next: RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			_, _ = io.ReadAll(req.Body)
			return nil, unsent
		})}.RoundTrip(Request(t.Context(), t, http.MethodPost, Acme, iotest.ErrReader(end)))
		Equal(t, "the error after "+end.Error(), attempt.ErrorOf(err), unsent)
	}
}

// A bufio.Reader has WriteTo, as the bodies in memory have.
func TestErrorOfTheBodyProvesNothing(t *testing.T) {
	for _, body := range []io.Reader{iotest.ErrReader(errTurnedAway), bufio.NewReader(iotest.ErrReader(errTurnedAway))} {
		_, err := delivery.Once{Next: RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			_, err := io.ReadAll(req.Body)
			return nil, err
		})}.RoundTrip(Request(t.Context(), t, http.MethodPost, Acme, body))
		Equal(t, "Unsent", attempt.ErrorOf(err).Unsent, false)
	}
}

// This is what net/http does when a connection retires just before a request
// starts, a moment too short to stage.
func TestBodyThatIsClosedUnreadCanStillBeSent(t *testing.T) {
	for _, thenSent := range []bool{true, false} {
		body := &TrackedBody{Reader: strings.NewReader("x")}
		Must(delivery.Once{Next: RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			req.Body.Close()
			Equal(t, "closings meanwhile", body.Closed.Load(), 0)
			if thenSent {
				httptrace.ContextClientTrace(req.Context()).GotConn(httptrace.GotConnInfo{})
				Equal(t, "body", string(Must(io.ReadAll(req.Body))(t)), "x")
			}
			return Status(200)(req)
		})}.RoundTrip(Request(t.Context(), t, http.MethodPost, Acme, body)))(t)
		Equal(t, "closings in the end", body.Closed.Load(), 1)
	}
}

// net/http may close a body after it has returned the response.
func TestUnreadBodyThatIsClosedLateIsClosedAtOnce(t *testing.T) {
	body := new(TrackedBody)
	resp := Must(delivery.Once{Next: RoundTripFunc(Status(200))}.RoundTrip(Request(t.Context(), t, http.MethodPost, Acme, body)))(t)
	resp.Request.Body.Close()
	Equal(t, "closings", body.Closed.Load(), 1)
}
