package delivery_test

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"strings"
	"testing"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/layer/delivery"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

// A conn counts its closings. With no address, it is a dry run's.
type conn struct {
	net.Conn
	addr   net.Addr
	closed int
}

func (c *conn) RemoteAddr() net.Addr { return c.addr }
func (c *conn) Close() error         { c.closed++; return nil }

// nothingWrittenError has the name of net/http's own.
type nothingWrittenError struct{ error }

// failed returns what Watch makes of err, if Base returns it after these events.
// The event "untraced" makes the request a read's first attempt.
func failed(t *testing.T, url, events string, err error) attempt.Error {
	ctx, cancel := context.WithCancelCause(t.Context())
	defer cancel(nil)
	_, watched := delivery.Watch{TraceOnlyRetries: events == "untraced", Next: RoundTripFunc(func(req *http.Request) (*http.Response, error) {
		trace := httptrace.ContextClientTrace(req.Context())
		for event := range strings.FieldsSeq(events) {
			switch event {
			case "ask":
				trace.GetConn(req.URL.Host + ":443")
			case "ask-proxy":
				trace.GetConn("proxy.test:8080")
			case "get":
				trace.GotConn(httptrace.GotConnInfo{Conn: &conn{addr: new(net.TCPAddr)}})
			case "get-unknown":
				trace.GotConn(httptrace.GotConnInfo{})
			case "dry":
				trace.GotConn(httptrace.GotConnInfo{Conn: new(conn)})
			case "cancel":
				cancel(err)
			case "cancel-otherwise":
				cancel(nil)
			}
		}
		return nil, err
	})}.RoundTrip(Request(ctx, t, http.MethodPost, url, nil))
	return attempt.ErrorOf(watched)
}

// verdict names the flags of e.
func verdict(e attempt.Error) string {
	return strings.TrimSpace(map[bool]string{true: "unsent"}[e.Unsent] + map[bool]string{true: " final"}[e.Final])
}

// The rows are those in the comment on judge.
func TestWhatProvesThatARequestWasUnsent(t *testing.T) {
	dial, stale := &net.OpError{Op: "dial", Err: io.EOF}, errors.New("http: server closed idle connection")
	declined := errors.New("http2: Transport: cannot retry err [stream error: stream ID 3; REFUSED_STREAM] after Request.Body was written")
	refusal := errors.New("Forbidden")
	for _, tt := range []struct {
		row    int
		events string
		err    error
		want   string
	}{
		{0, "", fault.ErrNotApplied, "unsent final"},
		{0, "ask", fault.ErrNotApplied, "unsent final"},
		{1, "ask cancel", fault.NotApplied(dial), "unsent"},
		{1, "ask cancel", io.EOF, "unsent"},
		{1, "ask cancel", x509.UnknownAuthorityError{}, "unsent"},
		{2, "cancel", dial, ""},
		{2, "ask get cancel", stale, ""},
		{2, "ask get cancel", declined, ""},
		{3, "", fault.NotApplied(dial), ""},
		{3, "ask", fault.NotApplied(dial), ""},
		{3, "ask get", fault.NotApplied(stale), ""},
		{4, "ask", io.EOF, "unsent"},
		{4, "ask dry ask", io.EOF, "unsent"},
		{4, "ask ask dry", io.EOF, "unsent"},
		{4, "ask", x509.UnknownAuthorityError{}, "unsent final"},
		{4, "ask", refusal, "unsent final"},
		{5, "", dial, "unsent"},
		{5, "", x509.UnknownAuthorityError{}, "unsent final"},
		{5, "", attempt.Error{Err: io.EOF, Unsent: true, Final: true}, "unsent final"},
		{6, "ask get", stale, "unsent"},
		{6, "ask get cancel-otherwise", stale, "unsent"},
		{6, "ask get", nothingWrittenError{io.EOF}, "unsent"},
		{6, "ask dry ask get", stale, "unsent"},
		{7, "ask get", declined, "unsent"},
		{7, "ask get ask get", declined, "unsent"},
		{8, "ask get", fault.ErrNotApplied, ""},
		{8, "", io.EOF, ""},
		{8, "", refusal, "final"},
		{8, "ask get", refusal, ""},
		{8, "", stale, ""},
		{8, "ask get", io.EOF, ""},
		{8, "ask get-unknown", io.EOF, ""},
		{8, "ask get", attempt.Error{Err: io.EOF, Final: true}, "final"},
		{8, "ask get", x509.UnknownAuthorityError{}, "final"},
		{8, "ask get", fmt.Errorf("net/http: HTTP/1.x transport connection broken: %w", nothingWrittenError{io.EOF}), ""},
		{8, "ask get ask", dial, ""},
		{8, "ask get ask get", stale, ""},
		{8, "ask dry", io.EOF, ""},
		{8, "ask dry ask get", io.EOF, ""},
	} {
		Equal(t, fmt.Sprint("row ", tt.row, ": ", tt.events, ", ", tt.err), verdict(failed(t, Acme, tt.events, tt.err)), tt.want)
	}
}

func TestCallersOwnTraceAndValuesReachBase(t *testing.T) {
	type key struct{}
	server, _ := CountingServer(t)
	server.Start()
	events := make(chan string, 10)
	ctx := httptrace.WithClientTrace(context.WithValue(t.Context(), key{}, "value"), &httptrace.ClientTrace{
		GetConn:      func(string) { events <- "ask" },
		ConnectStart: func(string, string) { events <- "dial" },
		GotConn:      func(httptrace.GotConnInfo) { events <- "get" },
	})
	Must(delivery.Watch{Next: RoundTripFunc(func(req *http.Request) (*http.Response, error) {
		events <- fmt.Sprint(req.Context().Value(key{}))
		return server.Client().Transport.RoundTrip(req)
	})}.RoundTrip(Request(ctx, t, http.MethodGet, server.URL, nil)))(t).Body.Close()
	close(events)
	var got []string
	for event := range events {
		got = append(got, event)
	}
	Equal(t, "events", strings.Join(got, " "), "value ask dial get")
}

func TestFailedRequestIsStopped(t *testing.T) {
	var ctx context.Context
	_, err := delivery.Watch{Next: RoundTripFunc(func(req *http.Request) (*http.Response, error) {
		ctx = req.Context()
		httptrace.ContextClientTrace(ctx).GetConn("")
		return nil, io.EOF
	})}.RoundTrip(Request(t.Context(), t, http.MethodPost, Acme, nil))
	WantError(t, err)
	Equal(t, "its context", ctx.Err(), context.Canceled)

	late := &conn{addr: new(net.TCPAddr)}
	httptrace.ContextClientTrace(ctx).GotConn(httptrace.GotConnInfo{Conn: late})
	Equal(t, "closings before it is written to", late.closed, 0)
	httptrace.ContextClientTrace(ctx).WroteHeaderField("Host", nil)
	httptrace.ContextClientTrace(ctx).WroteHeaderField("Accept", nil)
	Equal(t, "closings once it is written to", late.closed, 1)
}

func TestContextLastsAsLongAsTheResponse(t *testing.T) {
	for name, end := range map[string]func(io.ReadCloser){
		"closed": func(body io.ReadCloser) { body.Close() },
		"read":   func(body io.ReadCloser) { Must(io.ReadAll(body))(t) },
	} {
		resp := Must(delivery.Watch{Next: RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			return &http.Response{Request: req, Body: io.NopCloser(strings.NewReader("x"))}, nil
		})}.RoundTrip(Request(t.Context(), t, http.MethodPost, Acme, nil)))(t)
		Equal(t, "before the body is "+name, resp.Request.Context().Err(), nil)
		end(resp.Body)
		Equal(t, "once the body is "+name, resp.Request.Context().Err(), context.Canceled)
	}
}

// The caller writes to the body of an upgrade, and an empty body is never read.
func TestBodyThatNeedsNoContextIsLeftAsItIs(t *testing.T) {
	for status, body := range map[int]io.ReadCloser{http.StatusSwitchingProtocols: new(conn), http.StatusNoContent: http.NoBody} {
		resp := Must(delivery.Watch{Next: RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			return &http.Response{StatusCode: status, Request: req, Body: body}, nil
		})}.RoundTrip(Request(t.Context(), t, http.MethodPost, Acme, nil)))(t)
		Equal(t, fmt.Sprint("the body of a ", status), resp.Body, body)
		Equal(t, fmt.Sprint("the context of a ", status), resp.Request.Context().Err(), context.Canceled)
	}
}
