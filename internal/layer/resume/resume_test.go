package resume_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth/internal/layer/resume"
	"github.com/workfrontauth/workfrontauth/internal/layer/retry"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

// A server gives one answer after another, and checks that each is closed once.
type server struct {
	t       *testing.T
	fetches atomic.Int32
}

// sends answers with text. After a "!" in it, the body breaks off.
func (s *server) sends(text string, changes ...func(*http.Response)) httpmock.Responder {
	return func(*http.Request) (*http.Response, error) {
		sent, _, breaks := strings.Cut(text, "!")
		body := &TrackedBody{Reader: strings.NewReader(sent)}
		if breaks {
			body.Reader = iotest.DataErrReader(io.MultiReader(body.Reader, iotest.ErrReader(fmt.Errorf("break %d", s.fetches.Load()))))
		}
		s.t.Cleanup(func() { Equal(s.t, "closings of "+text, body.Closed.Load(), 1) })
		resp := &http.Response{StatusCode: http.StatusOK, Header: http.Header{}, ContentLength: -1, Body: body}
		for _, change := range changes {
			change(resp)
		}
		return resp, nil
	}
}

func (s *server) client(maxAttempts int, answers ...httpmock.Responder) *http.Client {
	answer := InTurn(answers...)
	return &http.Client{Transport: &resume.Transport{
		Policy: retry.Policy{MaxAttempts: maxAttempts}, Log: slog.New(slog.DiscardHandler),
		Next: RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			s.fetches.Add(1)
			return answer(req)
		}),
	}}
}

func TestCallerGetsOneAnswerOrTheFirstError(t *testing.T) {
	type change = func(*http.Response)
	var (
		same   = func(*http.Response) {}
		status = func(r *http.Response) { r.StatusCode = http.StatusAccepted }
		length = func(r *http.Response) { r.ContentLength = 6 }
		zipped = func(r *http.Response) { r.Header.Set("Content-Encoding", "gzip") }
		tagged = func(r *http.Response) { r.Header.Set("ETag", "2") }
		named  = func(r *http.Response) { r.Header.Set("Content-Disposition", "attachment; filename=v2.pdf") }
		dated  = func(r *http.Response) { r.Header.Set("Last-Modified", "Mon, 21 Dec 2026 10:00:00 GMT") }
		traced = func(r *http.Response) { r.Header = http.Header{"Date": {"today"}, "X-Request-Id": {"2"}} }
		html   = func(r *http.Response) { r.Header.Set("Content-Type", "text/html") }
		json   = func(r *http.Response) { r.Header.Set("Content-Type", "application/json") }
		events = func(r *http.Response) { r.Header.Set("Content-Type", "Text/Event-Stream; charset=utf-8") }
	)
	for name, tt := range map[string]struct {
		answers      string
		first, later change
		maxAttempts  int
		want         string // the body, the error and the number of fetches
	}{
		"whole":                    {"abcdef", same, same, 0, "abcdef <nil> 1"},
		"one break":                {"abc! abcdef", same, same, 0, "abcdef <nil> 2"},
		"before the first byte":    {"! uvwxyz", same, same, 0, "uvwxyz <nil> 2"},
		"after the last byte":      {"abcdef! abcdef", same, same, 0, "abcdef <nil> 2"},
		"a later break":            {"ab! abcd! abcdef", same, same, 0, "abcdef <nil> 3"},
		"an earlier break":         {"abcd! ab! abcdef", same, same, 0, "abcdef <nil> 3"},
		"a change not yet read":    {"abc! abcxyz", same, same, 0, "abcxyz <nil> 2"},
		"a change already read":    {"abc! axcdef", same, same, 0, "abc break 1 2"},
		"a change in a third":      {"ab! abcd! abxdef", same, same, 0, "abcd break 1 3"},
		"a shorter answer":         {"abc! ab", same, same, 0, "abc break 1 2"},
		"another status":           {"abc! abcdef", same, status, 0, "abc break 1 2"},
		"another length":           {"abc! abcdef", same, length, 0, "abc break 1 2"},
		"another encoding":         {"abc! abcdef", same, zipped, 0, "abc break 1 2"},
		"another ETag":             {"abc! abcxyz", same, tagged, 0, "abc break 1 2"},
		"another file name":        {"abc! abcxyz", same, named, 0, "abc break 1 2"},
		"another Last-Modified":    {"abc! abcxyz", same, dated, 0, "abc break 1 2"},
		"the same Last-Modified":   {"abc! abcdef", dated, dated, 0, "abcdef <nil> 2"},
		"another Date and ID":      {"abc! abcdef", same, traced, 0, "abcdef <nil> 2"},
		"another type":             {"! <html>", json, html, 0, " break 1 2"},
		"a type at last":           {"! {}", same, json, 0, "{} <nil> 2"},
		"breaks without end":       {"a! ab! abc! abcd! abcdef", same, same, 0, "abcd break 1 4"},
		"a high MaxAttempts":       {"a!", same, same, 100, "a break 1 4"},
		"a low MaxAttempts":        {"a!", same, same, 2, "a break 1 2"},
		"retries off":              {"abc! abcdef", same, same, 1, "abc break 1 1"},
		"an event stream":          {"abc! abcdef", events, events, 0, "abc break 1 1"},
		"a status that is not 200": {"abc! abcdef", status, status, 0, "abc break 1 1"},
	} {
		InBubble(t, name, func(t *testing.T) {
			s, change := &server{t: t}, tt.first
			var answers []httpmock.Responder
			for text := range strings.FieldsSeq(tt.answers) {
				answers, change = append(answers, s.sends(text, change)), tt.later
			}
			r := Get(s.client(tt.maxAttempts, answers...), Acme)
			Equal(t, "outcome", fmt.Sprintf("%s %v %d", r.Body, r.Err, s.fetches.Load()), tt.want)
		})
	}
}

func TestFailedFetchLeavesTheFirstErrorForGood(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		s := &server{t: t}
		resp := Must(s.client(0, s.sends("abc!"), httpmock.NewErrorResponder(io.EOF), s.sends("abcdef")).Get(Acme))(t)
		for range 2 {
			_, err := io.ReadAll(resp.Body)
			WantError(t, err, "break 1")
		}
		Equal(t, "fetches", s.fetches.Load(), 2)
	})
}

func TestCloseOrTheContextEndsARead(t *testing.T) {
	for name, tt := range map[string]struct {
		after   time.Duration
		second  httpmock.Responder
		fetches int32
	}{
		"before it":           {-1, Hang, 1},
		"during the wait":     {time.Millisecond, Hang, 1},
		"during the fetch":    {time.Second, Hang, 2},
		"during the new body": {time.Second, stalling(""), 2},
		"further on in it":    {time.Second, stalling("abcd"), 2},
		"as the answer comes": {time.Second, Slow(time.Second, stalling("")), 2},
	} {
		for _, byClose := range []bool{true, false} {
			InBubble(t, fmt.Sprint(name, " ", byClose), func(t *testing.T) {
				ctx, end := context.WithCancel(t.Context())
				defer end()
				s, start := &server{t: t}, time.Now()
				resp := Must(s.client(0, s.sends("abc!"), tt.second).Do(Request(ctx, t, http.MethodGet, Acme, nil)))(t)
				stop := map[bool]func(){true: func() { resp.Body.Close() }, false: end}[byClose]
				if tt.after < 0 {
					stop()
				} else {
					time.AfterFunc(tt.after, stop)
				}
				_, err := io.ReadAll(resp.Body)
				WantError(t, err, "break 1")
				Equal(t, "soon", time.Since(start) <= max(tt.after, 0)*12/10, true)
				time.Sleep(time.Minute)
				Equal(t, "fetches", s.fetches.Load(), tt.fetches)
			})
		}
	}
}

func TestCloseEndsAReadOfTheFirstAnswer(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		s := &server{t: t}
		resp := Must(s.client(0, Stalled(200)).Get(Acme))(t)
		time.AfterFunc(time.Second, func() { resp.Body.Close() })
		_, err := io.ReadAll(resp.Body)
		Equal(t, "error", err, io.ErrClosedPipe)
		Equal(t, "fetches", s.fetches.Load(), 1)
	})
}

// stalling sends text, and then nothing until its body is closed or its context ends.
func stalling(text string) httpmock.Responder {
	return func(req *http.Request) (*http.Response, error) {
		body, w := io.Pipe()
		go fmt.Fprint(w, text)
		context.AfterFunc(req.Context(), func() { w.CloseWithError(errors.New("cancelled")) })
		return &http.Response{StatusCode: http.StatusOK, ContentLength: -1, Body: body}, nil
	}
}

func TestNewAnswerMayTakeAMinuteLongerThanTheFirst(t *testing.T) {
	for second, want := range map[time.Duration]string{359 * time.Second: "abcdef", 361 * time.Second: "abc"} {
		InBubble(t, want, func(t *testing.T) {
			s := &server{t: t}
			Equal(t, "body", Get(s.client(0, Slow(5*time.Minute, s.sends("abc!")), Slow(second, s.sends("abcdef"))), Acme).Body, want)
		})
	}
}

// trickling sends a byte each minute. At a "." it sends none, and at a "!" it breaks off.
func trickling(text string) httpmock.Responder {
	return func(*http.Request) (*http.Response, error) {
		body, w := io.Pipe()
		go func() {
			defer w.Close()
			for _, c := range text {
				if time.Sleep(time.Minute); c == '!' {
					w.CloseWithError(errors.New("break"))
				} else if c != '.' {
					fmt.Fprintf(w, "%c", c)
				}
			}
		}()
		return &http.Response{StatusCode: http.StatusOK, ContentLength: -1, Body: body}, nil
	}
}

func TestNewAnswerMustCatchUpInTime(t *testing.T) {
	for name, tt := range map[string]struct {
		answers []httpmock.Responder
		want    string // the body, the error and the time
	}{
		"a stall at once":          {[]httpmock.Responder{trickling("abc!"), stalling("")}, "abc break 8m0s"},
		"a stall on the way":       {[]httpmock.Responder{trickling("abc!"), stalling("ab")}, "abc break 8m0s"},
		"a stall before the break": {[]httpmock.Responder{trickling("abc......!"), stalling("ab")}, "abc break 14m0s"},
		"a third that stalls":      {[]httpmock.Responder{trickling("ab!"), trickling("abcd!"), stalling("abc")}, "abcd break 13m0s"},
		"too slow":                 {[]httpmock.Responder{trickling("abc!"), trickling("a..bcdef")}, "abc break 8m0s"},
		"as slow as the first":     {[]httpmock.Responder{trickling("abc!"), trickling("abcdef")}, "abcdef <nil> 10m0s"},
		"slow once it caught up":   {[]httpmock.Responder{trickling("abc!"), trickling("abc......d")}, "abcd <nil> 14m0s"},
		"as slow as the second":    {[]httpmock.Responder{trickling("a!"), trickling("a..b!"), trickling("a..bc")}, "abc <nil> 12m0s"},
	} {
		InBubble(t, name, func(t *testing.T) {
			start := time.Now()
			r := Get((&server{t: t}).client(0, tt.answers...), Acme)
			Equal(t, "outcome", fmt.Sprint(r.Body, " ", r.Err, " ", time.Since(start).Truncate(time.Minute)), tt.want)
			time.Sleep(time.Hour) // for the senders to end
		})
	}
}

func TestWaitThatWouldPassTheDeadlineIsNotBegun(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		s, start := &server{t: t}, time.Now()
		client := s.client(0, s.sends("abc!"))
		client.Timeout = 50 * time.Millisecond
		WantError(t, Get(client, Acme).Err, "break 1")
		Equal(t, "wait", time.Since(start), 0)
	})
}

func TestRequestThatIsReusedEarlyIsSentAsItWas(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		s := &server{t: t}
		req := Request(t.Context(), t, http.MethodGet, Acme+"?page=1", nil)
		resp := Must(s.client(0, s.sends("abc!"), func(again *http.Request) (*http.Response, error) {
			Equal(t, "request", again.Method+" "+again.URL.RawQuery, "GET page=1")
			Equal(t, "its header is empty, and not nil", again.Header != nil && len(again.Header) == 0, true)
			return s.sends("abcdef")(again)
		}).Do(req))(t)
		defer resp.Body.Close()
		req.Method, req.URL.RawQuery = http.MethodDelete, "page=2"
		req.Header.Set("Wf-Userid", "second")
		Equal(t, "body", string(Must(io.ReadAll(resp.Body))(t)), "abcdef")
	})
}

func TestHeaderThatIsChangedEarlyIsSentAsItWas(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		s := &server{t: t}
		req := Request(t.Context(), t, http.MethodGet, Acme, nil)
		req.Header.Set("Wf-Userid", "first")
		resp := Must(s.client(0, s.sends("for !"), func(again *http.Request) (*http.Response, error) {
			return s.sends("for " + again.Header.Get("Wf-Userid"))(again)
		}).Do(req))(t)
		defer resp.Body.Close()
		req.Header["Wf-Userid"][0] = "second"
		Equal(t, "body", string(Must(io.ReadAll(resp.Body))(t)), "for first")
	})
}
