package call

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/output"
	"github.com/workfrontauth/workfrontauth/internal/redact"
)

// receive passes on the body of resp as it comes, and closes it. Standard output
// gets any body, and the file of -o gets only that of a success.
func (s *sender) receive(resp *http.Response) answer {
	defer resp.Body.Close()
	switch {
	case s.file == nil:
		a := s.pass(resp, s.stdout)
		a.excerpt = ""
		return a
	case !s.effect.succeedsWith(resp.StatusCode):
		resp.Body = io.NopCloser(io.LimitReader(resp.Body, 64<<10)) // That holds the excerpt, and any token that begins in it.
		return s.pass(resp, io.Discard)
	case s.file.Stream != nil:
		return s.pass(resp, s.file.Stream)
	}
	return s.save(resp)
}

// save replaces the file of -o by the body of resp, if that shows success.
func (s *sender) save(resp *http.Response) answer {
	draft, err := s.file.Draft()
	if err != nil {
		return answer{status: resp.StatusCode, flaw: unsaved(err)}
	}
	a := s.pass(resp, draft)
	if err := draft.Close(); err != nil && a.flaw == "" {
		a.flaw = unsaved(err)
	}
	if a.flaw == "" {
		s.request.closeFiles() // The file may be one of them, and Windows does not replace an open file.
		if err = draft.Rename(s.request.Context()); err == nil {
			return a
		}
		a.flaw = unsaved(err)
		if _, err := os.Stat(draft.Name()); err == nil && s.effect != read { // A write's answer cannot be had again.
			a.flaw += "; it is kept in " + draft.Name()
			return a
		}
	}
	draft.Discard()
	return a
}

func unsaved(err error) string { return "its body cannot be saved: " + withoutPath(err).Error() }

// pass goes over the body once. It copies the body to dst, hides the token and checks
// the envelope. It starts no write to dst after it has returned.
func (s *sender) pass(resp *http.Response, dst io.Writer) answer {
	draft, isDraft := dst.(*output.Draft)
	var body io.Reader = resp.Body
	if !isTerminal(dst) {
		body = s.meter.Watch("received", body, resp.ContentLength)
		defer s.meter.Stop()
	}
	out := &tap{dst: dst}
	defer out.isShut.Store(true)
	ctx, cancel := outlast(s.request.Context(), time.Second) // A read that is cut short still has bytes to pass on.
	defer cancel()
	a, err := within(ctx, func() (answer, error) {
		checked, w := io.Pipe()
		flaws := make(chan string)
		go func() {
			flaw := flawOf(s.request, s.effect, resp, checked)
			_, _ = io.Copy(io.Discard, checked)
			flaws <- flaw
		}()
		err := censor(out, io.TeeReader(body, w), s.sent.Tokens)
		_ = w.Close()
		a := answer{flaw: <-flaws}
		if out.failed {
			return answer{flaw: unsaved(err)}, nil
		}
		brokeOff := err != nil || a.flaw == badJSON // Only its JSON shows that a body of unknown length broke off.
		a.mayRefetch = brokeOff && resp.StatusCode/100 == 2 && (isDraft || dst == io.Discard || len(out.start) == 0)
		switch {
		case !s.effect.succeedsWith(resp.StatusCode), err == nil && a.flaw != "":
			a.excerpt = out.excerpt()
		case err == nil && isDraft:
			if err := draft.Sync(); err != nil {
				a.flaw = unsaved(err)
			}
		}
		return a, err
	})
	if a.status = resp.StatusCode; err != nil {
		err = cmp.Or(context.Cause(s.request.Context()), err)
		a.flaw = "its body is incomplete: " + s.sent.Redact(err.Error())
	}
	return a
}

// outlast returns a context that ends so long after ctx, and for the same cause.
func outlast(ctx context.Context, grace time.Duration) (context.Context, context.CancelFunc) {
	later, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(grace, func() { cancel(context.Cause(ctx)) }) })
	return later, func() { stop(); cancel(nil) }
}

// maxExcerpt is the most bytes of a server's error that go to standard error.
const maxExcerpt = 1000

// A tap notes the start of what is written to dst, and whether a write has failed.
type tap struct {
	dst    io.Writer
	start  []byte
	failed bool
	isShut atomic.Bool // whether it takes no more
}

func (t *tap) Write(p []byte) (int, error) {
	if t.isShut.Load() {
		return 0, io.ErrClosedPipe
	}
	t.start = append(t.start, p[:min(len(p), maxExcerpt-len(t.start))]...)
	n, err := t.dst.Write(p)
	t.failed = err != nil
	return n, err
}

// excerpt returns the start as one line that is safe to show on a terminal.
func (t *tap) excerpt() string { return redact.OneLine(strings.ToValidUTF8(string(t.start), " ")) }
