package replay

import (
	"cmp"
	"context"
	"io"
	"sync/atomic"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/fault"
)

// A Tape is the first attempt's body. It passes its source on, and records it
// until it proves larger than limit.
//
// A transport may close the body before the rest is wanted for a replay, and
// may go on sending it after the response has come. So the source is closed
// when it ends, or else when both the transport and the call are done with it.
type Tape struct {
	src               io.ReadCloser
	soleCopy          bool // whether the request has no GetBody of its own
	srcClosed, closed atomic.Bool
	released          chan struct{} // closed when the call is done

	// turn is a lock that guards src and the fields below. It is held across
	// reads of src, and unlike a Mutex lets a synctest bubble's clock run on.
	turn chan struct{}
	data []byte // what src has given; it stops growing once over limit
	sent int    // how much of data Read has returned
	err  error  // what src ended with
}

func newTape(src io.ReadCloser) *Tape {
	return &Tape{src: src, released: make(chan struct{}), turn: make(chan struct{}, 1)}
}

func (t *Tape) Read(p []byte) (int, error) {
	t.turn <- struct{}{}
	defer func() { <-t.turn }()

	if t.sent < len(t.data) {
		n := copy(p, t.data[t.sent:])
		t.sent += n
		return n, nil
	}
	n := t.pull(p)
	if len(t.data) <= limit {
		t.data = append(t.room(n), p[:n]...)
		t.sent += n
	}
	return n, t.err
}

// Bytes records the rest of the source and returns the whole. The first attempt
// still gets all of it. With [ErrTooLarge] it returns the start of the body.
func (t *Tape) Bytes(ctx context.Context) ([]byte, error) {
	return fault.Within(ctx, func() ([]byte, error) { // a Read cannot be interrupted, only left behind
		t.turn <- struct{}{}
		defer func() { <-t.turn }()

		for t.err == nil && len(t.data) <= limit && ctx.Err() == nil {
			t.data = t.room(512)
			n := t.pull(t.data[len(t.data):cap(t.data)])
			t.data = t.data[:len(t.data)+n]
		}
		switch {
		case len(t.data) > limit:
			return t.data, ErrTooLarge
		case t.err == io.EOF: //nolint:errorlint // A wrapped EOF is a failure, not the end.
			return t.data, nil
		}
		return nil, cmp.Or(t.err, fault.Ended(ctx))
	})
}

// room returns data with space for n more bytes. Doubling wastes less than
// append's small steps do on the way to limit.
func (t *Tape) room(n int) []byte {
	if cap(t.data)-len(t.data) >= n {
		return t.data
	}
	return append(make([]byte, 0, min(2*len(t.data), limit)+n), t.data...)
}

// pull reads from the source unless it has ended. The caller has the turn.
func (t *Tape) pull(p []byte) (n int) {
	if t.err != nil {
		return 0
	}
	t.err = io.ErrUnexpectedEOF // in case it panics
	n, t.err = t.src.Read(p)
	if t.err != nil && t.srcClosed.Load() {
		t.err = io.ErrClosedPipe // an EOF now would pass a part off as the whole
	}
	if t.err != nil {
		t.closeSrc()
	}
	return n
}

// Close is the transport's. It may be waiting for a Read that only closing
// the source will end, so that cannot wait for the release for ever.
func (t *Tape) Close() error {
	if !t.closed.Swap(true) && !t.srcClosed.Load() {
		fault.Go(func() error {
			select {
			case <-t.released:
			case <-time.After(patience):
			}
			t.closeSrc()
			return nil
		})
	}
	return nil
}

// Release says that no more attempts will be made. The Tape may be nil.
func (t *Tape) Release() {
	if t == nil {
		return
	}
	close(t.released)
	if t.closed.Load() {
		t.closeSrc()
	}
}

func (t *Tape) closeSrc() {
	if !t.srcClosed.Swap(true) {
		_ = t.src.Close()
	}
}
