package call

import (
	"io"
	"net/http"
	"os"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/answer"
)

// receive passes on the body of resp as it comes, and closes it. Standard output
// gets any body, and the file of -o gets only that of a success.
func (s *sender) receive(resp *http.Response) receipt {
	defer resp.Body.Close()
	switch {
	case s.file == nil:
		a := s.pass(resp, s.stdout)
		a.excerpt = ""
		return a
	case !answer.CanSucceed(s.request.Effect, resp.StatusCode):
		resp.Body = io.NopCloser(io.LimitReader(resp.Body, 64<<10)) // That holds the excerpt, and any token that begins in it.
		return s.pass(resp, io.Discard)
	case s.file.Stream != nil:
		return s.pass(resp, s.file.Stream)
	}
	return s.save(resp)
}

// save replaces the file of -o by the body of resp, if that shows success.
func (s *sender) save(resp *http.Response) receipt {
	var a receipt
	draft, err := s.file.Draft()
	if err != nil {
		a.Status, a.Flaw = resp.StatusCode, unsaved(err)
		return a
	}
	a = s.pass(resp, draft)
	if err := draft.Close(); err != nil && a.Flaw == "" {
		a.Flaw = unsaved(err)
	}
	if a.Flaw == "" {
		s.request.CloseFiles() // The file may be one of them, and Windows does not replace an open file.
		if err = draft.Rename(s.request.Context()); err == nil {
			return a
		}
		a.Flaw = unsaved(err)
		if _, err := os.Stat(draft.Name()); err == nil && !s.reads() { // A write's answer cannot be had again.
			a.Flaw += "; it is kept in " + draft.Name()
			return a
		}
	}
	draft.Discard()
	return a
}
