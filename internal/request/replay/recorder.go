package replay

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/fault"
)

// A recorder is the first attempt's body. It passes its source on, and records it
// until it proves larger than limit.
//
// A transport may close the body before the rest is wanted for a replay, and
// may go on sending it after the response has come. So the source is closed
// when it ends, or else when both the transport and the call are done with it.
type recorder struct {
	src               io.ReadCloser
	srcClosed, closed atomic.Bool
	released          chan struct{} // closed when the call is done

	// lock guards src and err. It is held across reads of src, and unlike a
	// Mutex lets a synctest bubble's clock run on.
	lock chan struct{}
	err  error // what src ended with

	tape tape // what src has given
}

func newRecorder(src io.ReadCloser, limit int64) *recorder {
	return &recorder{src: src, released: make(chan struct{}), lock: make(chan struct{}, 1), tape: tape{room: limit}}
}

func (r *recorder) Read(p []byte) (int, error) {
	r.lock <- struct{}{}
	defer func() { <-r.lock }()

	if n, err := r.tape.readUnsent(p); n > 0 || err != nil || len(p) == 0 {
		return n, err
	}
	n := r.pull(p)
	r.tape.add(p[:n])
	return n, r.err
}

// whole records the rest of a body whose attempt is over, and returns all of it.
// The first attempt still gets all of it too.
func (r *recorder) whole(ctx context.Context) ([][]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, maxEndWait)
	defer cancel()
	data, err := fault.Within(ctx, func() ([][]byte, error) { return r.readAhead(ctx) }) // A Read cannot be interrupted, only left behind.
	if err != nil && !errors.Is(err, ErrTooLarge) {
		return nil, fmt.Errorf("the request body was not read to its end: %w", err)
	}
	return data, err
}

func (r *recorder) readAhead(ctx context.Context) ([][]byte, error) {
	r.lock <- struct{}{}
	defer func() { <-r.lock }()

	var buffer []byte
	for {
		switch data, ok := r.tape.whole(); {
		case !ok:
			return nil, ErrTooLarge
		case r.err == io.EOF: //nolint:errorlint // A wrapped EOF is a failure, not the end.
			return data, nil
		case r.err != nil || ctx.Err() != nil:
			return nil, cmp.Or(r.err, fault.Ended(ctx))
		}
		if buffer == nil { // Most sources have ended by now, and need none.
			buffer = make([]byte, 32<<10)
		}
		n := 0
		for n < pieceSize && r.err == nil && ctx.Err() == nil {
			n += r.pull(buffer[n:])
		}
		r.tape.addUnsent(bytes.Clone(buffer[:n]))
	}
}

// pull reads from the source unless it has ended or is closed. The caller holds the lock.
func (r *recorder) pull(p []byte) (n int) {
	if r.err == nil && r.srcClosed.Load() {
		r.err = io.ErrClosedPipe
	}
	if r.err != nil {
		return 0
	}
	r.err = io.ErrUnexpectedEOF // This stands if the source panics.
	n, r.err = r.src.Read(p)
	if r.err != nil && r.srcClosed.Load() {
		r.err = io.ErrClosedPipe // an EOF now would pass a part off as the whole
	}
	if r.err != nil {
		r.closeSrc()
	}
	return n
}

// Close is the transport's. It may be waiting for a Read that only closing
// the source will end, so that cannot wait for the release for ever.
func (r *recorder) Close() error {
	if !r.closed.Swap(true) && !r.srcClosed.Load() {
		fault.Go(func() error {
			select {
			case <-r.released:
			case <-time.After(maxEndWait):
			}
			r.closeSrc()
			return nil
		})
	}
	r.tape.dropUnsent()
	return nil
}

// release says that no more attempts will be made.
func (r *recorder) release() {
	close(r.released)
	if r.closed.Load() {
		r.closeSrc()
	}
}

// free lets go of the copy, but for what the transport may still send. It does not wait for a Read.
func (r *recorder) free() {
	r.tape.erase()
	if r.closed.Load() {
		r.tape.dropUnsent()
	}
}

func (r *recorder) closeSrc() {
	if !r.srcClosed.Swap(true) {
		_ = r.src.Close()
	}
}
