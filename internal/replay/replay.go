// Package replay lets a request's body be sent more than once without holding
// back its first sending.
package replay

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"time"
)

const (
	// limit is the size of the largest body that is kept in memory.
	limit = 1 << 20

	// patience is how long a body's source may take to end once its attempt
	// is over. A pipe may be waiting for the very response that is held up.
	patience = 5 * time.Second
)

// ErrTooLarge means that a body was too large to keep.
var ErrTooLarge = errors.New("the request body is over 1 MiB")

// A Body is the source of a request's body for its later attempts.
// The zero Body stands for a request that has none.
type Body struct {
	present bool
	getBody func() (io.ReadCloser, error) // the request's own, or nil
	tape    *tape                         // nil if nothing is being recorded
}

// Keep prepares the body of req, which must be the caller's own copy, for
// replay. It records the body as it is sent if there is no GetBody, or if the
// caller means to inspect it with [Body.Bytes]. The caller must call
// [Body.Release] after the last attempt.
func Keep(req *http.Request, inspect bool) Body {
	if req.Body == nil || req.Body == http.NoBody {
		return Body{}
	}
	b := Body{present: true, getBody: req.GetBody}
	if inspect || b.getBody == nil && req.ContentLength <= limit {
		b.tape = newTape(req.Body)
		req.Body = b.tape
	}
	return b
}

// Bytes returns the whole of a recorded body, reading what has not been sent
// yet. The first attempt still gets all of it. With [ErrTooLarge] it returns
// the start of the body.
func (b Body) Bytes(ctx context.Context) ([]byte, error) {
	if b.tape == nil {
		return nil, ErrTooLarge
	}
	return b.tape.all(ctx)
}

// CanRewind reports whether the body can be sent again.
func (b Body) CanRewind(ctx context.Context) bool {
	if !b.present || b.getBody != nil {
		return true
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	_, err := b.Bytes(ctx)
	return err == nil
}

// Rewind gives req, a fresh copy of the request, an unread body.
func (b Body) Rewind(req *http.Request) (err error) {
	switch {
	case b.getBody != nil:
		req.Body, err = b.getBody()
	case b.present:
		var data []byte
		data, err = b.Bytes(req.Context())
		req.Body = io.NopCloser(bytes.NewReader(data))
	}
	return err
}

// Release says that no more attempts will be made.
func (b Body) Release() {
	if b.tape != nil {
		b.tape.release()
	}
}
