package intent

import (
	"bytes"
	"io"
	"net/http"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/request/replay"
)

// maxForm is the size of the largest form that is inspected whole.
const maxForm = 1 << 20

// HasForm reports whether req has a URL-encoded form as its body.
func HasForm(req *http.Request) bool {
	return hasBodyOfType(req, "application/x-www-form-urlencoded")
}

// ReadForm takes the form of req into account, if it has one. It returns the request
// to send in place of req, whose body it has used. After an error, the caller must
// close the body of req.
//
// A form of over 1 MiB is in doubt, since only its start is inspected.
func (in *Intent) ReadForm(req *http.Request) (*http.Request, error) {
	if !HasForm(req) {
		return req, nil
	}
	out, src := new(*req), req.Body
	form, err := replay.ReadUpTo(req.Context(), src, maxForm+1)
	if err != nil {
		return nil, fault.Errorf("workfrontauth: reading the form: %w", err)
	}
	in.AddForm(string(form))

	if len(form) > maxForm {
		in.Doubt()
		out.Body = struct {
			io.Reader
			io.Closer
		}{io.MultiReader(bytes.NewReader(form), src), src}
		return out, nil
	}
	_ = src.Close()
	if in.Credential { // It is passed on, with the GetBody that its caller gave it.
		out.Body = io.NopCloser(bytes.NewReader(form))
		return out, nil
	}
	// What is sent again must be what was inspected, even if the caller reuses its buffer.
	out.Body = replay.NewBody(form)
	out.GetBody = func() (io.ReadCloser, error) { return replay.NewBody(form), nil }
	return out, nil
}
