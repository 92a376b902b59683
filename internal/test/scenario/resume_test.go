package scenario_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// page returns text of this size that depends on the seed, and compresses poorly.
func page(seed, size int) string {
	data := make([]byte, size/2)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)}).Read(data)
	return hex.EncodeToString(data)
}

// breakOff sends the start of a 200's body, and drops the connection.
func breakOff(w http.ResponseWriter, start string) {
	fmt.Fprint(w, start)
	w.(http.Flusher).Flush()
	panic(http.ErrAbortHandler)
}

func TestPageThatBreaksOffTwiceArrivesWhole(t *testing.T) {
	want := page(1, Size(200_000, 50_000))
	var zipped bytes.Buffer
	z := gzip.NewWriter(&zipped)
	fmt.Fprint(z, want)
	z.Close()

	overTLS(t, func(t *testing.T, serve func(*workfronttest.Tenant) (*http.Client, string)) {
		var fetches atomic.Int32
		client, url := serve(workfronttest.NewTenant(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			Equal(t, "the request's body", string(Must(io.ReadAll(r.Body))(t)), r.Header.Get("Sent"))
			body := want
			if r.URL.Query().Has("gzip") {
				body = zipped.String()
				w.Header().Set("Content-Encoding", "gzip")
			}
			if r.URL.Query().Has("length") {
				w.Header().Set("Content-Length", fmt.Sprint(len(body)))
			}
			if n := int(fetches.Add(1)); n < 3 {
				breakOff(w, body[:len(body)*n/3])
			}
			fmt.Fprint(w, body)
		})))
		for _, tt := range []struct {
			method, path, body string
			getBody            bool
		}{
			{"GET", "/", "", false},
			{"GET", "/?length", "", false},
			{"GET", "/?gzip", "", false},
			{"GET", "/?gzip&length", "", false},
			{"POST", "/attask/api/v22.0/task/search", "method=GET&status=INP", true},
			{"POST", "/attask/api/v22.0/task/search", "method=GET&status=INP", false},
			{"POST", "/attask/api/v22.0/task/search?method=GET", `{"status":"INP"}`, false},
		} {
			fetches.Store(0)
			req := Request(t.Context(), t, tt.method, url+tt.path, strings.NewReader(tt.body))
			if req.Header.Set("Sent", tt.body); strings.HasPrefix(tt.body, "method=") {
				req.Header.Set("Content-Type", FormType)
			}
			if !tt.getBody {
				req.GetBody = nil
			}
			Equal(t, fmt.Sprint("whole after ", tt), Do(client, req).Want(t, 200).Body == want, true)
			Equal(t, "fetches", fetches.Load(), 3)
		}
	})
}

// broken answers with a 200 that gives the start of its body, and then fails.
func broken(start io.Reader) func(*http.Request) (*http.Response, error) {
	return func(*http.Request) (*http.Response, error) {
		end := iotest.ErrReader(io.ErrUnexpectedEOF)
		return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(io.MultiReader(start, end))}, nil
	}
}

func TestNewFetchIsARetryLikeAnyOther(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Cfg.MaxConcurrent = 1
		m.API = InTurn(broken(strings.NewReader("bo")), Status(401), Status(429), Status(502), func(*http.Request) (*http.Response, error) {
			return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader("body"))}, nil
		})
		transport := m.Transport()
		Equal(t, "body", Get(&http.Client{Transport: transport}, Core+"?name=private").Want(t, 200).Body, "body")
		stats := transport.Stats()
		Equal(t, "calls and retries", [2]int64{stats.Calls, stats.Retries}, [2]int64{1, 4})
		Contains(t, m.Log.String(), `retrying" tenant=`+Acme, ` method=GET path=/attask/api/v22.0 attempt=1 error="unexpected EOF"`)
		Omits(t, m.Log.String(), "private")
	})
}

func TestSearchStaysAReadIfItsCallerReusesTheBuffer(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		m := ServerGrant.Mock(t)
		m.API = func(req *http.Request) (*http.Response, error) {
			Equal(t, "form", string(Must(io.ReadAll(req.Body))(t)), "method=GET")
			return broken(strings.NewReader("bo"))(req)
		}
		form := []byte("method=GET")
		resp := Must(m.Client().Post(Core, FormType, bytes.NewReader(form)))(t)
		copy(form, "method=PUT")
		_, err := io.ReadAll(resp.Body)
		WantError(t, err, "unexpected EOF")
		Equal(t, "calls", m.Calls.Load(), 4)
	})
}

// The upload holds the only slot while it waits for the download.
func TestDownloadThatFeedsAnUploadDoesNotWaitForEver(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		m := ServerGrant.Mock(t)
		m.Cfg.MaxConcurrent = 1
		m.API = InTurn(broken(strings.NewReader("bo")), func(req *http.Request) (*http.Response, error) {
			_, err := io.ReadAll(req.Body)
			return nil, err
		})
		client, start := m.Client(), time.Now()
		download := Must(client.Get(Core))(t)
		WantError(t, Do(client, Request(t.Context(), t, http.MethodPost, Core, download.Body)).Err, "unexpected EOF")
		Equal(t, "wait", time.Since(start).Truncate(time.Second), time.Minute)
	})
}

func TestAnswerToAWriteIsNotFetchedAgain(t *testing.T) {
	for _, tt := range []struct {
		method, url string
		mark        func(context.Context) context.Context
	}{
		{"POST", Core, context.WithoutCancel},
		{"GET", Core + "?method=delete", context.WithoutCancel},
		{"GET", Core + "?Method=x", context.WithoutCancel},
		{"PUT", Core, workfrontauth.WithIdempotent},
	} {
		m := ServerGrant.Mock(t)
		m.API = broken(strings.NewReader("bo"))
		WantError(t, Do(m.Client(), Request(tt.mark(t.Context()), t, tt.method, tt.url, nil)).Err, "unexpected EOF")
		Equal(t, "calls", m.Calls.Load(), 1)
	}
}

type zeros struct{}

func (zeros) Read(p []byte) (int, error) { clear(p); return len(p), nil }

// BenchmarkBrokenDownload shows that the memory does not grow with the body.
func BenchmarkBrokenDownload(b *testing.B) {
	const size = 256 * MiB
	b.ReportAllocs()
	b.SetBytes(size)
	m := ServerGrant.Mock(b)
	m.Cfg.Retry.MaxWait = 1
	client := m.Client()
	for b.Loop() {
		m.API = InTurn(broken(io.LimitReader(zeros{}, size/2)), func(*http.Request) (*http.Response, error) {
			return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(io.LimitReader(zeros{}, size))}, nil
		})
		resp := Must(client.Get(Acme))(b)
		if n, err := io.Copy(io.Discard, resp.Body); n != size || err != nil || resp.Body.Close() != nil {
			b.Fatal(n, err)
		}
	}
}
