package scenario_test

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

// A frameServer speaks HTTP/2 frame by frame, to do what net/http's server
// cannot be made to. It answers 200 to all that it takes.
type frameServer struct {
	retireAfter int           // requests on a connection before a graceful GOAWAY
	streams     int           // if set, the stream limit, which it announces only after a burst has passed it
	reset       http2.ErrCode // if set, the answer to the first request, after its work
	thenHTTP1   bool          // whether connections after the first speak HTTP/1
	thenGone    bool          // whether they fail

	mu         sync.Mutex // guards the rest
	applied    []string   // the path and Content-Length of each request
	turnedAway int
}

// start returns a client that sends its calls to s, and the URL.
func (s *frameServer) start(t *testing.T, m *Mock) (*http.Client, string) {
	t.Helper()
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		s.apply(r.URL.Path + " " + r.Header.Get("Content-Length"))
	}))
	server.EnableHTTP2 = true
	server.Config.TLSNextProto = map[string]func(*http.Server, *tls.Conn, http.Handler){
		"h2": func(_ *http.Server, conn *tls.Conn, _ http.Handler) { s.serve(conn) },
	}
	var conns atomic.Int32
	server.TLS = &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) {
		switch later := conns.Add(1) > 1; {
		case later && s.thenHTTP1:
			return &tls.Config{Certificates: server.TLS.Certificates}, nil
		case later && s.thenGone:
			return nil, io.EOF
		}
		return nil, nil
	}}
	server.Config.ErrorLog = Silent
	server.StartTLS()
	t.Cleanup(server.Close)
	t.Cleanup(server.CloseClientConnections)
	m.Cfg.Domain = server.URL
	return &http.Client{Transport: m.Transport().Wrap(server.Client().Transport)}, server.URL
}

func (s *frameServer) apply(request string) (n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.applied = append(s.applied, request)
	return len(s.applied)
}

func (s *frameServer) turnAway() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.turnedAway++
}

func (s *frameServer) counts() (applied []string, turnedAway int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.applied, s.turnedAway
}

// serve ignores the errors of its writes, since the next read fails too.
func (s *frameServer) serve(conn *tls.Conn) {
	_, _ = io.CopyN(io.Discard, conn, int64(len(http2.ClientPreface)))
	fr := http2.NewFramer(conn, conn)
	fr.ReadMetaHeaders = hpack.NewDecoder(4096, nil)
	_ = fr.WriteSettings()
	_ = fr.WriteWindowUpdate(0, 1<<30)
	var (
		open         = map[uint32]string{} // the streams that were taken
		held, excess []uint32              // not yet answered, and not yet refused
		taken        int
	)
	for {
		frame, err := fr.ReadFrame()
		if err != nil {
			return
		}
		id, ended := frame.Header().StreamID, frame.Header().Flags.Has(http2.FlagDataEndStream)
		switch frame := frame.(type) {
		case *http2.SettingsFrame:
			if ended = false; !frame.IsAck() {
				_ = fr.WriteSettingsAck()
			}
		case *http2.MetaHeadersFrame:
			switch applied, refused := s.counts(); {
			case s.retireAfter > 0 && taken == s.retireAfter:
				s.turnAway()
			case s.streams > 0 && taken == s.streams && len(applied)+refused < burst:
				s.turnAway()
				excess = append(excess, id)
			default:
				open[id] = frame.PseudoValue("path") + " "
				for _, field := range frame.RegularFields() {
					if field.Name == "content-length" {
						open[id] += field.Value
					}
				}
				if taken++; taken == s.retireAfter {
					_ = fr.WriteGoAway(id, http2.ErrCodeNo, nil)
				}
			}
		}
		if request, ok := open[id]; ok && ended {
			delete(open, id)
			if s.apply(request) == 1 && s.reset != 0 {
				_ = fr.WriteRSTStream(id, s.reset)
			} else {
				held = append(held, id)
			}
		}
		if applied, refused := s.counts(); s.streams == 0 || len(applied)+refused >= burst {
			if excess != nil {
				_ = fr.WriteSettings(http2.Setting{ID: http2.SettingMaxConcurrentStreams, Val: uint32(s.streams)})
			}
			for _, id := range excess {
				_ = fr.WriteRSTStream(id, http2.ErrCodeRefusedStream)
			}
			for _, id := range held {
				const status200 = 0x88 // in HPACK's static table
				_ = fr.WriteHeaders(http2.HeadersFrameParam{StreamID: id, BlockFragment: []byte{status200}, EndStream: true, EndHeaders: true})
			}
			held, excess = nil, nil
		}
	}
}

// burst is the number of calls that a server with a stream limit waits for.
const burst = 60

// A fileBody cannot be read once it is closed.
type fileBody struct {
	io.Reader
	closed atomic.Bool
}

func (b *fileBody) Read(p []byte) (int, error) {
	if b.closed.Load() {
		return 0, os.ErrClosed
	}
	return b.Reader.Read(p)
}

func (b *fileBody) Close() error {
	b.closed.Store(true)
	return nil
}

// postAll makes distinct POSTs, with bodies of every kind, and checks that each
// is applied once.
func postAll(t *testing.T, s *frameServer, workers, calls int) (turnedAway int) {
	t.Helper()
	m := NewMock(t)
	m.Cfg.Retry.MaxAttempts = 1 // a bare client needs none
	client, url := s.start(t, m)
	Together(workers, func(w int) {
		for i := w; i < calls; i += workers {
			req := Request(t.Context(), t, http.MethodPost, fmt.Sprint(url, "/", i), strings.NewReader("x"))
			switch i % 4 {
			case 1:
				req.GetBody = func() (io.ReadCloser, error) { return &fileBody{Reader: strings.NewReader("x")}, nil }
				req.Body = Must(req.GetBody())(t)
			case 2:
				req.GetBody = nil
			case 3:
				req.Body, req.GetBody, req.ContentLength = nil, nil, 0
			}
			Do(client, req).Want(t, 200)
		}
	})
	applied, turnedAway := s.counts()
	distinct := map[string]bool{}
	for _, request := range applied {
		distinct[request] = true
	}
	Equal(t, "applied", len(applied), calls)
	Equal(t, "distinct", len(distinct), calls)
	return turnedAway
}

func TestGracefulGoAwayLosesNoWrite(t *testing.T) {
	turnedAway := postAll(t, &frameServer{retireAfter: 1000}, 50, 5500)
	Equal(t, "some were caught by a GOAWAY", turnedAway > 0, true)
}

func TestRefusedStreamLosesNoWrite(t *testing.T) {
	Equal(t, "refused", postAll(t, &frameServer{streams: 32}, burst, burst), burst-32)
}

func TestProtocolErrorDoesNotRepeatAWrite(t *testing.T) {
	for _, thenHTTP1 := range []bool{false, true} {
		for _, tt := range []struct {
			method, query, body string
			read                bool
		}{
			{"POST", "", "x", false},
			{"GET", "?method=PUT", "x", false},
			{"GET", "?Method=PUT", "", false},
			{"GET", "", "", true},
		} {
			m, s := NewMock(t), &frameServer{reset: http2.ErrCodeProtocol, thenHTTP1: thenHTTP1}
			m.Cfg.Retry.MaxWait = time.Millisecond
			client, url := s.start(t, m)
			r := Do(client, Request(t.Context(), t, tt.method, url+tt.query, strings.NewReader(tt.body)))
			if applied, _ := s.counts(); tt.read {
				r.Want(t, 200)
			} else {
				Equal(t, "applied", len(applied), 1)
				WantError(t, r.Err, "check whether it happened")
			}
		}
	}
}

// Go 1.26 resends this write by itself, and it is the resend that gets no connection.
func TestFailureToConnectAfterASentWriteProvesNothing(t *testing.T) {
	m, s := NewMock(t), &frameServer{reset: http2.ErrCodeProtocol, thenGone: true}
	client, url := s.start(t, m)
	err := Send(client, http.MethodPost, url).Err
	WantError(t, err)
	Equal(t, "ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), false)
	Omits(t, m.Log.String(), "retrying")
}

func TestBodilessWriteKeepsItsContentLength(t *testing.T) {
	s := new(frameServer)
	client, url := s.start(t, NewMock(t))
	Send(client, http.MethodPost, url+"/post").Want(t, 200)
	Send(client, http.MethodPut, url+"/put").Want(t, 200)
	Send(client, http.MethodGet, url+"/attask/api?method=delete").Want(t, 200)
	applied, _ := s.counts()
	Equal(t, "on HTTP/2", fmt.Sprint(applied), "[/post 0 /put 0 /attask/api?method=delete 0]")

	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, r.Header.Get("Content-Length"))
	}))
	defer server.Close()
	client = NewMock(t).ClientVia(server.URL, server.Client().Transport)
	Equal(t, "on HTTP/1", Send(client, http.MethodPost, server.URL).Body+Send(client, http.MethodPut, server.URL).Body, "00")
}
