package replay

import (
	"bytes"
	"net"
	"net/http"
	"sync"
)

// pieceSize is the size up to which small reads are joined.
const pieceSize = 4 << 10

// A tape is the copy of a body. It is kept in pieces, so that it never has to move as
// it grows. No method waits for the body's source.
type tape struct {
	mu     sync.Mutex // guards the rest
	room   int64      // how much more may be added; negative once the copy is given up
	pieces [][]byte

	unsent net.Buffers // what was read for a replay before the first attempt had sent it
	lost   bool        // whether some of that was dropped
}

// whole returns the copy, and reports whether it has all that was added.
func (t *tape) whole() ([][]byte, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.pieces, t.room >= 0
}

// add copies p, unless the body has proved too large.
func (t *tape) add(p []byte) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.room -= int64(len(p))
	switch last := len(t.pieces) - 1; {
	case len(p) == 0: // The source may have ended, and a replay may be using the pieces.
	case t.room < 0:
		t.pieces = nil
	case last >= 0 && len(t.pieces[last])+len(p) <= pieceSize:
		t.pieces[last] = append(t.pieces[last], p...)
	default:
		t.pieces = append(t.pieces, bytes.Clone(p))
	}
}

// addUnsent takes over p, which the first attempt has yet to get from readUnsent.
func (t *tape) addUnsent(p []byte) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.room -= int64(len(p))
	t.pieces, t.unsent = append(t.pieces, p), append(t.unsent, p)
}

func (t *tape) readUnsent(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.lost {
		return 0, http.ErrBodyReadAfterClose
	}
	n, _ := t.unsent.Read(p) // Its end is not the body's.
	return n, nil
}

// erase gives up the copy. It keeps the unsent bytes.
func (t *tape) erase() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.room, t.pieces = -1, nil
}

// dropUnsent gives up the unsent bytes, once the first attempt has no use for them.
func (t *tape) dropUnsent() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.unsent, t.lost = nil, t.lost || len(t.unsent) > 0
}
