package replay

import (
	"io"
	"net/http"
	"sync"
)

// NewBody returns a request's body that gives data. It lets go of data once it has
// been read or closed, since a response can keep its request's body alive.
func NewBody(data []byte) io.ReadCloser { return &memoryBody{unread: data} }

type memoryBody struct {
	mu     sync.Mutex // net/http may close a body during a Read.
	unread []byte
	closed bool
}

func (b *memoryBody) Read(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed { // An EOF would pass a part off as the whole.
		return 0, http.ErrBodyReadAfterClose
	}
	n := copy(p, b.unread)
	if b.unread = b.unread[n:]; len(b.unread) == 0 {
		b.unread = nil
		return n, io.EOF
	}
	return n, nil
}

func (b *memoryBody) Close() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.unread, b.closed = nil, true
	return nil
}
