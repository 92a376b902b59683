package replay

import (
	"io"
	"net"
	"net/http"
	"slices"
	"sync"
)

// NewBody returns a request's body that gives the pieces in turn. It lets go of them as
// it is read or closed, since a response can keep its request's body alive.
func NewBody(pieces ...[]byte) io.ReadCloser { return &memoryBody{unread: slices.Clone(pieces)} }

type memoryBody struct {
	mu     sync.Mutex // net/http may close a body during a Read.
	unread net.Buffers
	closed bool
}

func (b *memoryBody) Read(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed { // An EOF would pass a part off as the whole.
		return 0, http.ErrBodyReadAfterClose
	}
	return b.unread.Read(p)
}

func (b *memoryBody) Close() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.unread, b.closed = nil, true
	return nil
}
