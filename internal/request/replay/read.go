package replay

import (
	"context"
	"io"

	"github.com/workfrontauth/workfrontauth/internal/fault"
)

// ReadUpTo returns the first n bytes of r, or all of them if it has fewer.
//
// It returns when ctx ends, even if a Read is blocked. It starts no Read after
// that, so its caller may then close r and hand it back to its owner.
func ReadUpTo(ctx context.Context, r io.Reader, n int64) ([]byte, error) {
	return fault.Within(ctx, func() ([]byte, error) { return io.ReadAll(io.LimitReader(untilEnded{ctx, r}, n)) })
}

// untilEnded reads from src until ctx ends.
type untilEnded struct {
	ctx context.Context
	src io.Reader
}

func (r untilEnded) Read(p []byte) (int, error) {
	if err := fault.Ended(r.ctx); err != nil {
		return 0, err
	}
	return r.src.Read(p)
}
