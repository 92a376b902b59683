package scenario_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"runtime"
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

// These tests stream a body with no GetBody, as some REST wrappers do.

func stream(data []byte) io.Reader { return struct{ io.Reader }{bytes.NewReader(data)} }

// liveHeap returns the bytes that are in use. Tests that call it must not be parallel.
func liveHeap() int64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestStreamedUploadsOutlastABusyTenant(t *testing.T) {
	for maxCopy, storesAll := range map[int64]bool{0: false, 8 * MiB: true} {
		InBubble(t, fmt.Sprint(maxCopy), func(t *testing.T) {
			const workers, files = 20, 40
			var stored atomic.Int32
			file := bytes.Repeat([]byte("plan"), MiB/2)
			tenant := workfronttest.NewTenant(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				time.Sleep(time.Second)
				if Must(io.Copy(io.Discard, r.Body))(t) == 2*MiB {
					stored.Add(1)
				}
			}))
			tenant.SetMaxConcurrent(5)
			cfg := tenant.ServerToServerConfig()
			cfg.MaxBodyCopy = maxCopy
			client := Must(workfrontauth.NewClient(cfg))(t)
			Together(workers, func(int) {
				for range files / workers {
					Do(client, Request(t.Context(), t, http.MethodPost, cfg.BaseURL(), stream(file)))
				}
			})
			Equal(t, fmt.Sprint("all of ", stored.Load(), " are stored"), stored.Load() == files, storesAll)
		})
	}
}

func TestKeptResponseHoldsNoCopyOfItsWrite(t *testing.T) {
	const calls = 4
	for _, tt := range []struct {
		name, contentType string
		size              int
		first             int // the status of each call's first attempt
	}{
		{"an upload", "application/pdf", 2 * MiB, 200},
		{"an upload that was sent again", "application/pdf", 2 * MiB, 429},
		{"a form", FormType, MiB, 200},
	} {
		for _, http2 := range []bool{false, true} {
			var status atomic.Int32
			server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				_, _ = io.Copy(io.Discard, r.Body)
				http.Error(w, "body", int(status.Swap(200)))
			}))
			server.EnableHTTP2 = http2
			server.StartTLS()
			defer server.Close()
			m, file := ServerGrant.Mock(t), bytes.Repeat([]byte("x"), tt.size)
			copy(file, "method=PUT&")
			m.Cfg.MaxBodyCopy = 8 * MiB
			client := m.ClientVia(server.URL, server.Client().Transport)

			var kept []*http.Response
			for range calls {
				status.Store(int32(tt.first))
				resp := Must(client.Post(server.URL, tt.contentType, stream(file)))(t)
				Equal(t, "status", resp.StatusCode, 200)
				Must(io.ReadAll(resp.Body))(t)
				resp.Body.Close()
				kept = append(kept, resp)
			}
			liveHeap() // This and the next collection empty net/http's pools.
			with := liveHeap()
			runtime.KeepAlive(kept)
			if held := with - liveHeap(); held > int64(tt.size) {
				t.Errorf("%s, HTTP/2 %t: %d responses hold %d bytes", tt.name, http2, calls, held)
			}
			runtime.KeepAlive(file)
		}
	}
}

func TestKeptResponseHoldsAFormThatIsPassedOnOnlyOnce(t *testing.T) {
	const calls, size = 10, 500 << 10
	client, form := ServerGrant.Mock(t).Client(), []byte("sessionID=own&a="+strings.Repeat("x", size))
	var kept []*http.Response
	idle := liveHeap()
	for range calls {
		kept = append(kept, Must(client.Post(Core, FormType, stream(form)))(t))
	}
	if held := liveHeap() - idle; held > calls*size*5/4 {
		t.Errorf("%d responses hold %d bytes", calls, held)
	}
	runtime.KeepAlive(kept)
	runtime.KeepAlive(form)
}

// The server answers before it has read the body, so the rest is read ahead for a second attempt.
func TestBodyThatIsReadAheadIsHeldOnceAndThenFreed(t *testing.T) {
	const size, readSize = MiB, 16
	m, file := ServerGrant.Mock(t), make([]byte, size)
	var firstBody io.Closer
	var idle, held int64
	client := m.ClientVia(Acme, RoundTripFunc(func(req *http.Request) (*http.Response, error) {
		if firstBody == nil {
			firstBody, idle = req.Body, liveHeap()
			return Status(429)(req)
		}
		defer req.Body.Close()
		held = liveHeap() - idle
		return Status(200)(req)
	}))
	Do(client, Request(t.Context(), t, http.MethodPost, Acme, shortReads{bytes.NewReader(file), readSize})).Want(t, 200)
	firstBody.Close() // net/http may close it after the call has ended.
	if left := liveHeap() - idle; held > size*3/2 || left > size/2 {
		t.Errorf("a body of %d bytes held %d during the call, and %d after it", size, held, left)
	}
	runtime.KeepAlive(firstBody)
}

func TestCopyOfABodyThatProvesTooLargeIsFreedAtOnce(t *testing.T) {
	m, file := ServerGrant.Mock(t), make([]byte, 2*MiB)
	m.API = func(req *http.Request) (*http.Response, error) {
		idle := liveHeap()
		Must(io.Copy(io.Discard, req.Body))(t)
		if held := liveHeap() - idle; held > MiB/2 {
			t.Errorf("it holds %d bytes", held)
		}
		return Status(200)(req)
	}
	Do(m.Client(), Request(t.Context(), t, http.MethodPost, Acme, stream(file))).Want(t, 200)
}

// shortReads gives at most n bytes at a time.
type shortReads struct {
	src io.Reader
	n   int
}

func (r shortReads) Read(p []byte) (int, error) { return r.src.Read(p[:min(len(p), r.n)]) }

func TestLargeFormIsSentAgainButInspectedOnlyInPart(t *testing.T) {
	for first, want := range map[int]int{429: 200, 502: 502} { // A read would outlast the 502.
		InBubble(t, fmt.Sprint(first), func(t *testing.T) {
			form := "method=GET&a=" + strings.Repeat("x", MiB) + "&apiKey=unseen"
			m := ServerGrant.Mock(t)
			m.Cfg.MaxBodyCopy = 8 * MiB
			m.API = InTurn(Status(first), func(req *http.Request) (*http.Response, error) {
				Equal(t, "the form is whole", string(Must(io.ReadAll(req.Body))(t)) == form, true)
				return Status(200)(req)
			})
			req := Request(t.Context(), t, http.MethodPost, Core, stream([]byte(form)))
			req.Header.Set("Content-Type", FormType)
			Do(m.Client(), req).Want(t, want)
		})
	}
}

func TestStreamedReadKeepsItsCopyForASecondFetch(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		m := ServerGrant.Mock(t)
		m.API = func(req *http.Request) (*http.Response, error) {
			var body io.Reader = bytes.NewReader(Must(io.ReadAll(req.Body))(t))
			if m.Calls.Load() == 1 {
				body = iotest.ErrReader(io.ErrUnexpectedEOF)
			}
			return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(body)}, nil
		}
		r := Do(m.Client(), Request(t.Context(), t, http.MethodPost, Core+"?method=GET", stream([]byte("filter"))))
		Equal(t, "the echo", r.Want(t, 200).Body, "filter")
	})
}

// BenchmarkBodyCopy reports the memory that an upload holds, as a multiple of its size.
func BenchmarkBodyCopy(b *testing.B) {
	for _, size := range []int{2 * MiB, 200 * MiB} {
		for _, readSize := range []int{100, 5000, 32 << 10} {
			b.Run(fmt.Sprint(size/MiB, "MiB_in_reads_of_", readSize), func(b *testing.B) {
				m, file := ServerGrant.Mock(b), make([]byte, size)
				m.Cfg.MaxBodyCopy = 1 << 40
				var idle, held int64
				client := m.ClientVia(Acme, RoundTripFunc(func(req *http.Request) (*http.Response, error) {
					defer req.Body.Close()
					Must(io.CopyBuffer(struct{ io.Writer }{io.Discard}, req.Body, make([]byte, readSize)))(b)
					held = liveHeap() - idle
					return Status(200)(req)
				}))
				b.ReportAllocs()
				for b.Loop() {
					idle = liveHeap()
					Do(client, Request(b.Context(), b, http.MethodPost, Acme, stream(file)))
				}
				b.ReportMetric(float64(held)/float64(size), "held/size")
			})
		}
	}
}
