package call

import (
	"context"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/fault"
)

// within returns the results of f, or else why ctx has ended. A pipe may never
// deliver its input, or never take its output.
func within[T any](ctx context.Context, f func() (T, error)) (T, error) {
	value, err := fault.Within(ctx, f)
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return value, err
}

// outlast returns a context that ends so long after ctx, and for the same cause.
func outlast(ctx context.Context, grace time.Duration) (context.Context, context.CancelFunc) {
	later, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(grace, func() { cancel(context.Cause(ctx)) }) })
	return later, func() { stop(); cancel(nil) }
}
