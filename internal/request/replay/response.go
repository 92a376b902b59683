package replay

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/fault"
)

const (
	maxBuffered   = 16 << 10
	bufferTimeout = 50 * time.Millisecond
)

// BufferResponse sets aside the response to a request that will be sent again. It moves
// the body into memory, which frees its connection for reuse, but gives up on
// one that is large or slow. Should the response be returned after all, such a
// body ends in an error.
func BufferResponse(ctx context.Context, resp *http.Response) {
	ctx, cancel := context.WithTimeout(ctx, bufferTimeout)
	defer cancel()
	body := resp.Body
	data, err := ReadUpTo(ctx, body, maxBuffered+1)
	_, _ = fault.Within(ctx, func() (struct{}, error) { return struct{}{}, body.Close() }) // Closing ends a stalled Read.
	var kept io.Reader = bytes.NewReader(data)
	if err != nil || len(data) > maxBuffered {
		kept = io.MultiReader(io.LimitReader(kept, maxBuffered), cutShort{})
	}
	resp.Body = io.NopCloser(kept)
}

// cutShort stands for the part of a body that was not kept.
type cutShort struct{}

func (cutShort) Read([]byte) (int, error) {
	return 0, fmt.Errorf("workfrontauth: the response's body was too large or slow to keep during a wait to retry: %w", io.ErrUnexpectedEOF)
}
