package examples_test

import (
	"context"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

// These tests back what the docs say of the Base for production.

func productionBase() *http.Transport {
	var cfg workfrontauth.Config
	setProductionBase(&cfg)
	return cfg.Base.(*http.Transport)
}

func TestProductionBaseStaysWithinHTTPMock(t *testing.T) {
	httpmock.Activate(t)
	var cfg workfrontauth.Config
	setProductionBase(&cfg)
	Equal(t, "Base", cfg.Base, nil)
}

func TestProductionBaseReusesConnections(t *testing.T) {
	const workers, rounds = 50, 5
	var (
		conns   atomic.Int32
		arrived [rounds]sync.WaitGroup
		round   atomic.Int32
	)
	server, _ := CountingServer(t)
	server.Config.ConnContext = func(ctx context.Context, _ net.Conn) context.Context { conns.Add(1); return ctx }
	server.Config.Handler = http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		all := &arrived[round.Load()] // so that each call needs a connection of its own
		all.Done()
		all.Wait()
	})
	server.Start()
	client := NewMock(t).ClientVia(server.URL, productionBase())
	for i := range rounds {
		arrived[i].Add(workers)
		round.Store(int32(i))
		Together(workers, func(int) { Get(client, server.URL).Want(t, 200) })
	}
	if n := conns.Load(); n > 2*workers { // the default would open 242
		t.Errorf("%d connections", n)
	}
}

// A pipeListener accepts connections in memory, and so on a fake clock.
type pipeListener chan net.Conn

func (l pipeListener) Accept() (net.Conn, error) {
	if conn, ok := <-l; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}
func (l pipeListener) Close() error   { close(l); return nil }
func (l pipeListener) Addr() net.Addr { return &net.TCPAddr{} }

// A muteConn drops what is written to it once it is told to.
type muteConn struct {
	net.Conn
	mute *atomic.Bool
}

func (c muteConn) Write(p []byte) (int, error) {
	if c.mute.Load() {
		return len(p), nil
	}
	return c.Conn.Write(p)
}

func TestProductionBaseOutlivesSilence(t *testing.T) {
	for name, tt := range map[string]struct {
		deadConnection bool
		took           time.Duration
	}{"a dead connection": {true, 45 * time.Second}, "a hung request": {false, 2 * time.Minute}} {
		InBubble(t, name, func(t *testing.T) {
			var calls atomic.Int32
			listener := make(pipeListener)
			server := &http.Server{Protocols: new(http.Protocols)}
			server.Protocols.SetUnencryptedHTTP2(true)
			server.Handler = http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				if calls.Add(1) == 2 && !tt.deadConnection {
					<-r.Context().Done()
				}
			})
			go func() { _ = server.Serve(listener) }()
			defer server.Close()

			mute := new(atomic.Bool)
			first := mute
			base := productionBase()
			base.Protocols = server.Protocols
			base.DialContext = func(context.Context, string, string) (net.Conn, error) {
				near, far := net.Pipe()
				listener <- far
				defer func() { mute = new(atomic.Bool) }()
				return muteConn{near, mute}, nil
			}
			client := JWTGrant.Mock(t).ClientVia("http://localhost", base)
			Get(client, "http://localhost").Want(t, 200)
			synctest.Wait()

			first.Store(tt.deadConnection)
			start := time.Now()
			Get(client, "http://localhost").Want(t, 200)
			Equal(t, "wait", time.Since(start).Round(time.Second), tt.took)
			base.CloseIdleConnections()
		})
	}
}
