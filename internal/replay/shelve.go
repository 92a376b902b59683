package replay

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/fault"
)

const (
	maxShelved  = 16 << 10
	shelveLimit = 50 * time.Millisecond
)

// Shelve sets aside the response to a request that will be sent again. It moves
// the body into memory, which frees its connection for reuse, but gives up on
// one that is large or slow.
func Shelve(ctx context.Context, resp *http.Response) {
	ctx, cancel := context.WithTimeout(ctx, shelveLimit)
	defer cancel()
	body := resp.Body
	data, _ := fault.Within(ctx, func() ([]byte, error) { return io.ReadAll(io.LimitReader(body, maxShelved)) })
	_, _ = fault.Within(ctx, func() (struct{}, error) { return struct{}{}, body.Close() }) // which ends a stalled Read
	resp.Body = io.NopCloser(bytes.NewReader(data))
}
