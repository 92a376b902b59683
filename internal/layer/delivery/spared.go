package delivery

import (
	"io"
	"net/http"
	"net/http/httptrace"
	"strings"
	"sync"
)

// A spared is a body whose source outlives a Close that comes before any Read.
// When an HTTP/2 connection retires just before a request starts, net/http
// closes the body and then, lacking GetBody, sends it on the next connection.
//
// Until there is a next connection the body acts closed, since net/http also
// closes a body to stop a Read that it is about to make.
type spared struct {
	src io.ReadCloser

	mu       sync.Mutex // guards the rest
	settled  bool       // it has been read or released, so a Close goes through
	owed     bool       // a Close has been put off
	shut     bool       // and no connection has come since
	readFail error      // of the latest Read
}

// spare replaces the body of req. The caller must release it after the round trip.
func spare(req *http.Request) *spared {
	b := &spared{src: req.Body}
	*req = *req.WithContext(httptrace.WithClientTrace(req.Context(), &httptrace.ClientTrace{GotConn: b.reopen}))
	req.Body = b
	return b
}

func (b *spared) Read(p []byte) (int, error) {
	b.mu.Lock()
	shut := b.shut
	b.settled = b.settled || !shut
	b.mu.Unlock()
	if shut {
		return 0, http.ErrBodyReadAfterClose
	}
	n, err := b.src.Read(p)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.readFail = err
	return n, err
}

func (b *spared) Close() error {
	b.mu.Lock()
	putOff := !b.settled
	b.owed, b.shut = putOff, putOff
	b.mu.Unlock()
	if putOff {
		return nil
	}
	return b.src.Close()
}

func (b *spared) reopen(httptrace.GotConnInfo) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.shut = false
}

func (b *spared) release() {
	b.mu.Lock()
	owed := b.owed
	b.owed, b.settled = false, true
	b.mu.Unlock()
	if owed {
		_ = b.src.Close()
	}
}

// caused reports whether err is the body's own.
func (b *spared) caused(err error) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.readFail != nil && b.readFail != io.EOF && strings.Contains(err.Error(), b.readFail.Error()) //nolint:errorlint // A wrapped EOF is a failure.
}
