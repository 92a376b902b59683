package resume

import (
	"cmp"
	"context"
	"hash/maphash"
	"io"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/redact"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	"github.com/workfrontauth/workfrontauth/internal/request/replay"
)

// A body reads from one answer after another. Close may be called during a Read.
type body struct {
	layer *Transport
	req   *http.Request
	shape shape

	// Only Read uses these.
	delivered int64         // the number of bytes that the caller has had
	hash      maphash.Hash  // the hash of those bytes, with a random seed
	began     time.Time     // when the latest fetch began
	took      time.Duration // the longest that an answer has taken to give some of those bytes
	fetches   int
	firstErr  error
	gaveUp    bool

	mu     sync.Mutex // guards the rest
	src    io.ReadCloser
	closed bool
	ctx    context.Context // the context of the later fetches; nil until the first of them
	cancel context.CancelFunc
}

func (b *body) Read(p []byte) (n int, err error) {
	for !b.gaveUp {
		if n, err = b.source().Read(p); n > 0 {
			b.delivered, b.took = b.delivered+int64(n), max(b.took, time.Since(b.began))
			_, _ = b.hash.Write(p[:n])
		}
		if err == nil || err == io.EOF {
			return n, err
		}
		b.firstErr = cmp.Or(b.firstErr, err)
		if b.gaveUp = !b.resume(err); b.gaveUp {
			_ = b.Close()
		} else if n > 0 {
			return n, nil
		}
	}
	return n, b.firstErr
}

// resume replaces a source that has failed with err by the rest of a new answer.
// It reports whether it could.
func (b *body) resume(err error) bool {
	for b.fetches < min(maxFetches, cmp.Or(b.layer.Policy.MaxAttempts, maxFetches)) {
		ctx := b.context()
		if !b.replace(http.NoBody) || !b.wait(ctx, err) {
			return false
		}
		var matches bool
		if matches, err = b.catchUp(ctx); err == nil {
			return matches
		}
	}
	return false
}

// catchUp makes a new answer the source, and reads it as far as the caller has
// got. It reports whether it matches, or else the error at which it broke off too.
func (b *body) catchUp(ctx context.Context) (bool, error) {
	b.fetches, b.began = b.fetches+1, time.Now()
	defer time.AfterFunc(b.took+time.Minute, func() { _ = b.Close() }).Stop()
	resp, ok := b.fetch(ctx) //nolint:bodyclose // replace takes it over.
	if !ok || !b.replace(resp.Body) || !b.shape.fits(shapeOf(resp)) {
		return false, nil
	}
	var start maphash.Hash
	start.SetSeed(b.hash.Seed())
	n, err := io.Copy(&start, io.LimitReader(resp.Body, b.delivered))
	return n == b.delivered && start.Sum64() == b.hash.Sum64(), err
}

// wait logs a retry after err, and waits until it is due. It reports whether to make it.
func (b *body) wait(ctx context.Context, err error) bool {
	wait := b.layer.Policy.Backoff(b.fetches)
	if deadline, ok := ctx.Deadline(); ctx.Err() != nil || ok && time.Until(deadline) <= wait {
		return false
	}
	about := []slog.Attr{
		slog.String("method", b.req.Method), slog.String("path", b.req.URL.Path),
		slog.Int("attempt", b.fetches), slog.String("error", redact.Queries(err.Error())),
	}
	if err := replay.Check(b.req); err != nil {
		replay.LogNoReplay(ctx, b.layer.Log, err, about...)
		return false
	}
	b.layer.Log.LogAttrs(ctx, slog.LevelInfo, "workfrontauth: retrying", append(about, slog.Duration("wait", wait), slog.Int64("received", b.delivered))...)
	select {
	case <-time.After(wait):
		return true
	case <-ctx.Done():
		return false
	}
}

// fetch sends the read again. A failure is final, as it has had its own retries.
func (b *body) fetch(ctx context.Context) (resp *http.Response, ok bool) {
	again, err := replay.Again(b.req.WithContext(ctx))
	if err == nil {
		resp, err = b.layer.Next.RoundTrip(attempt.With(again, attempt.History{Retry: true}))
	}
	return resp, err == nil
}

// Close ends a Read, even one that is fetching the body again.
func (b *body) Close() error {
	b.mu.Lock()
	src, cancel, wasClosed := b.src, b.cancel, b.closed
	b.closed = true
	b.mu.Unlock()
	if cancel != nil {
		defer cancel()
	}
	if wasClosed {
		return nil
	}
	return src.Close()
}

func (b *body) source() io.Reader {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.src
}

// replace closes the source, and puts src in its place. If b has been closed,
// it closes src instead, and returns false.
func (b *body) replace(src io.ReadCloser) bool {
	b.mu.Lock()
	isOpen := !b.closed
	if isOpen {
		b.src, src = src, b.src
	}
	b.mu.Unlock()
	_ = src.Close()
	return isOpen
}

// context returns one that ends with the request's, or at the next Close.
func (b *body) context() context.Context {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.ctx == nil {
		b.ctx, b.cancel = context.WithCancel(b.req.Context())
	}
	return b.ctx
}
