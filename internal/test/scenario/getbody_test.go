package scenario_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

// These tests send a body of unknown length again, from the caller's own GetBody.

type getBody = func() (io.ReadCloser, error)

// inTurn returns a GetBody that gives each text once, and the last one from then on.
func inTurn(texts ...string) getBody {
	n := 0
	return func() (io.ReadCloser, error) {
		n++
		return io.NopCloser(strings.NewReader(texts[min(n, len(texts))-1])), nil
	}
}

// onceThen returns a GetBody that gives the text once, and then the body.
func onceThen(text string, body io.ReadCloser) getBody {
	next := io.NopCloser(strings.NewReader(text))
	return func() (now io.ReadCloser, _ error) {
		now, next = next, body
		return now, nil
	}
}

func TestSpentBodyIsNeverSentAsAnEmptyOne(t *testing.T) {
	for name, tt := range map[string]struct {
		open  func() getBody
		whole []string // the bodies that arrive whole, of which the first two are refused
	}{
		"a spent reader": {func() getBody {
			body := io.NopCloser(strings.NewReader("data"))
			return func() (io.ReadCloser, error) { return body, nil }
		}, []string{"data"}},
		"NoBody":                 {func() getBody { return onceThen("data", http.NoBody) }, []string{"data"}},
		"nil":                    {func() getBody { return onceThen("data", nil) }, []string{"data"}},
		"spent at the third try": {func() getBody { return inTurn("", "data", "") }, []string{"", "data"}},
		"one reader that is rewound": {func() getBody {
			r := strings.NewReader("data")
			return func() (io.ReadCloser, error) { _, err := r.Seek(0, io.SeekStart); return io.NopCloser(r), err }
		}, []string{"data", "data", "data"}},
		"a pipe": {func() getBody {
			return func() (io.ReadCloser, error) {
				r, w := io.Pipe()
				go func() { fmt.Fprint(w, ""); fmt.Fprint(w, "data"); w.Close() }()
				return r, nil
			}
		}, []string{"data", "data", "data"}},
		"other bytes":        {func() getBody { return inTurn("first", "2", "the third") }, []string{"first", "2", "the third"}},
		"always empty":       {func() getBody { return inTurn("") }, []string{"", "", ""}},
		"empty, then NoBody": {func() getBody { return onceThen("", http.NoBody) }, []string{"", "", ""}},
	} {
		for _, http2 := range []bool{false, true} {
			for _, refusals := range [][]int{{429, 401}, {401, 429}} {
				for _, query := range []string{"", "?method=GET"} {
					t.Run(fmt.Sprint(name, ", HTTP/2 ", http2, refusals, query), func(t *testing.T) {
						t.Parallel()
						whole, r := sendThrough(t, http2, refusals, query, tt.open())
						Equal(t, fmt.Sprintf("%q arrive whole", whole), slices.Equal(whole, tt.whole), true)
						switch {
						case len(tt.whole) > len(refusals):
							r.Want(t, 200)
						case (name == "NoBody" || name == "nil") && refusals[0] == 401: // That shows before the replay is sent.
							r.Want(t, 401)
						default:
							WantError(t, r.Err, "GetBody gave an empty body")
						}
					})
				}
			}
		}
	}
}

// sendThrough makes a call to a server that gives the refusals before it answers 200.
func sendThrough(t *testing.T, http2 bool, refusals []int, query string, open getBody) (whole []string, _ Result) {
	var mu sync.Mutex
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return
		}
		mu.Lock()
		defer mu.Unlock()
		if whole = append(whole, string(body)); len(whole) <= len(refusals) {
			w.WriteHeader(refusals[len(whole)-1])
		}
	}))
	server.EnableHTTP2, server.Config.ErrorLog = http2, Silent
	server.StartTLS()
	defer server.Close()

	req := Request(t.Context(), t, http.MethodPost, server.URL+"/attask/api/v22.0/task"+query, nil)
	req.Body, req.GetBody = Must(open())(t), open
	r := Do(ServerGrant.Mock(t).ClientVia(server.URL, server.Client().Transport), req)
	server.Close()
	return whole, r
}

func TestSpentBodyEndsTheRetries(t *testing.T) {
	for query, doubtful := range map[string]int64{"": 1, "?method=GET": 0} {
		EachGrant(t, query, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.API = func(req *http.Request) (*http.Response, error) {
				if _, err := io.ReadAll(req.Body); err != nil {
					return nil, err
				}
				return Status(429)(req)
			}
			transport, req := m.Transport(), Request(t.Context(), t, http.MethodPost, Core+query, stream([]byte("data")))
			req.ContentLength, req.GetBody = -1, inTurn("")
			err := Do(&http.Client{Transport: transport}, req).Err
			WantError(t, err, "GetBody")
			Equal(t, "ErrNotApplied, though its headers were sent", errors.Is(err, workfrontauth.ErrNotApplied), false)
			Equal(t, "Doubtful", transport.Stats().Doubtful, doubtful)
			Equal(t, "calls", m.Calls.Load(), 2)
		})
	}
}
