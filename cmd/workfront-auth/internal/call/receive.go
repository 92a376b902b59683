package call

import (
	"io"
	"net/http"
	"strings"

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

	var a answer
	draft, err := s.file.Draft()
	if err == nil {
		defer draft.Discard()
		if a = s.pass(resp, draft); a.flaw == "" {
			err = draft.Keep()
		}
	}
	if err != nil {
		return answer{status: resp.StatusCode, flaw: "its body cannot be saved for -o: " + withoutPath(err).Error()}
	}
	return a
}

// pass goes over the body once. It copies the body to dst, hides the token and checks
// the envelope.
func (s *sender) pass(resp *http.Response, dst io.Writer) answer {
	draft, isDraft := dst.(*output.Draft)
	var body io.Reader = resp.Body
	if !isTerminal(dst) {
		body = s.meter.Watch("received", body, resp.ContentLength)
		defer s.meter.Stop()
	}
	out := &tap{dst: dst}
	a, err := within(s.request.Context(), func() (answer, error) {
		checked, w := io.Pipe()
		flaws := make(chan string)
		go func() {
			flaw := flawOf(s.request, s.effect, resp, checked)
			_, _ = io.Copy(io.Discard, checked)
			flaws <- flaw
		}()
		err := censor(out, io.TeeReader(body, w), s.seen.Hidden)
		_ = w.Close()
		a := answer{flaw: <-flaws}
		brokeOff := err != nil && !out.failed || a.flaw == badJSON // Only its JSON shows that a body of unknown length broke off.
		a.mayRefetch = brokeOff && resp.StatusCode/100 == 2 && (isDraft || dst == io.Discard || len(out.start) == 0)
		switch {
		case !s.effect.succeedsWith(resp.StatusCode), err == nil && a.flaw != "":
			a.excerpt = out.excerpt()
		case err == nil && isDraft:
			err = draft.Sync()
		}
		return a, err
	})
	if a.status = resp.StatusCode; err != nil {
		a.flaw = "its body is incomplete: " + s.seen.Redact(withoutPath(err).Error())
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
}

func (t *tap) Write(p []byte) (int, error) {
	t.start = append(t.start, p[:min(len(p), maxExcerpt-len(t.start))]...)
	n, err := t.dst.Write(p)
	t.failed = err != nil
	return n, err
}

// excerpt returns the start as one line that is safe to show on a terminal.
func (t *tap) excerpt() string { return redact.OneLine(strings.ToValidUTF8(string(t.start), " ")) }
