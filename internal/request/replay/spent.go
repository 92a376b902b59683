package replay

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
)

var errSpent = errors.New("the request's GetBody gave an empty body, though an earlier attempt's had bytes; make it give the whole body each time, or set it to nil")

// guardAgainstSpent returns a copy of req, which has a GetBody. A body of that copy
// that ends with no bytes, though an earlier one had some, ends in an error.
//
// Some REST wrappers have a GetBody that hands back the reader which has just been
// sent. net/http notices that only if the length is stated. A body is judged when it
// ends, because a peek could wait for ever on a pipe.
func guardAgainstSpent(req *http.Request) *http.Request {
	out, getBody, seen := new(*req), req.GetBody, new(sightings)
	out.Body = &guardedBody{ReadCloser: req.Body, seen: seen}
	out.GetBody = func() (io.ReadCloser, error) {
		if seen.spent.Load() { // A read would otherwise use up its retries.
			return nil, errSpent
		}
		switch body, err := getBody(); {
		case err != nil:
			return nil, err
		case body != nil && body != http.NoBody:
			return &guardedBody{ReadCloser: body, seen: seen}, nil
		case seen.bytes.Load():
			return nil, errSpent
		default:
			return body, nil
		}
	}
	return out
}

// sightings say what the bodies of one request have been seen to do.
type sightings struct {
	bytes atomic.Bool // one has given bytes
	spent atomic.Bool // a later one has ended with none
}

// A guardedBody is the body of one attempt.
type guardedBody struct {
	io.ReadCloser
	seen     *sightings
	hasBytes bool
}

func (b *guardedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	switch {
	case n > 0:
		b.hasBytes = true
		b.seen.bytes.Store(true)
	case err == io.EOF && !b.hasBytes && b.seen.bytes.Load():
		b.seen.spent.Store(true)
		return 0, fmt.Errorf("workfrontauth: %w", errSpent)
	}
	return n, err
}
