package call

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/answer"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/output"
	"github.com/workfrontauth/workfrontauth/internal/redact"
)

// A receipt is an answer, and what came of passing its body on.
type receipt struct {
	answer.Answer
	excerpt    string // the start of a failure's body, if standard output did not get that
	mayRefetch bool   // whether the body broke off before any of it was passed on for good
}

// pass goes over the body once. It copies the body to dst, hides the token and checks
// the envelope. It starts no write to dst after it has returned.
func (s *sender) pass(resp *http.Response, dst io.Writer) receipt {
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
	a, err := within(ctx, func() (receipt, error) {
		checked, w := io.Pipe()
		flaws := make(chan string)
		go func() {
			flaw := answer.FlawOf(s.request, resp, checked)
			_, _ = io.Copy(io.Discard, checked)
			flaws <- flaw
		}()
		err := censor(out, io.TeeReader(body, w), s.sent.Tokens)
		_ = w.Close()
		var a receipt
		if a.Flaw = <-flaws; out.failed {
			a.Flaw = unsaved(err)
			return a, nil
		}
		brokeOff := err != nil || a.Flaw == answer.BadJSON // Only its JSON shows that a body of unknown length broke off.
		a.mayRefetch = brokeOff && resp.StatusCode/100 == 2 && (isDraft || dst == io.Discard || len(out.start) == 0)
		switch {
		case !answer.CanSucceed(s.request.Effect, resp.StatusCode), err == nil && a.Flaw != "":
			a.excerpt = out.excerpt()
		case err == nil && isDraft:
			if err := draft.Sync(); err != nil {
				a.Flaw = unsaved(err)
			}
		}
		return a, err
	})
	if a.Status = resp.StatusCode; err != nil {
		err = cmp.Or(context.Cause(s.request.Context()), err)
		a.Flaw = "its body is incomplete: " + s.sent.Redact(err.Error())
	}
	return a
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
