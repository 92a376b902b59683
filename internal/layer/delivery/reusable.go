package delivery

import (
	"io"
	"net/http"
	"net/http/httptrace"
	"strings"
	"sync"
)

// A reusableBody is a body whose source outlives a Close that comes before any Read.
// When an HTTP/2 connection retires just before a request starts, net/http
// closes the body and then, lacking GetBody, sends it on the next connection.
//
// Until there is a next connection the body acts closed, since net/http also
// closes a body to stop a Read that it is about to make.
//
// Its user calls reopen for each connection, and release after the round trip.
type reusableBody struct {
	src io.ReadCloser

	mu           sync.Mutex // guards the rest
	closesAtOnce bool       // whether it has been read or released
	closePending bool       // whether a Close has been put off
	actsClosed   bool       // whether no connection has come since that Close
	readErr      error      // the error of the latest Read
}

func (b *reusableBody) Read(p []byte) (int, error) {
	b.mu.Lock()
	actsClosed := b.actsClosed
	b.closesAtOnce = b.closesAtOnce || !actsClosed
	b.mu.Unlock()
	if actsClosed {
		return 0, http.ErrBodyReadAfterClose
	}
	n, err := b.src.Read(p)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.readErr = err
	return n, err
}

func (b *reusableBody) Close() error {
	b.mu.Lock()
	isEarly := !b.closesAtOnce
	b.closePending, b.actsClosed = isEarly, isEarly
	b.mu.Unlock()
	if isEarly {
		return nil
	}
	return b.src.Close()
}

func (b *reusableBody) reopen(httptrace.GotConnInfo) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.actsClosed = false
}

func (b *reusableBody) release() {
	b.mu.Lock()
	closePending := b.closePending
	b.closePending, b.closesAtOnce = false, true
	b.mu.Unlock()
	if closePending {
		_ = b.src.Close()
	}
}

// caused reports whether err is the body's own.
func (b *reusableBody) caused(err error) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.readErr != nil && b.readErr != io.EOF && strings.Contains(err.Error(), b.readErr.Error()) //nolint:errorlint // A wrapped EOF is a failure.
}
