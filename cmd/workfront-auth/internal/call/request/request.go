package request

import (
	"io"
	"iter"
	"net/http"
	"os"
	"slices"
	"strings"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/content"
	"github.com/workfrontauth/workfrontauth/internal/request/intent"
)

// expectAbove is the size of the largest body that is sent without asking first.
const expectAbove = 1 << 20

// An Effect is what a request can do. It decides the exit status of a failure.
type Effect int

// The effects.
const (
	Read      Effect = iota
	Write            // a 4xx shows that it was not applied
	BulkWrite        // a 4xx may come after some of its items were applied
)

// A Request is what the arguments describe.
type Request struct {
	*http.Request
	OnTenant bool
	Effect   Effect
	Warnings []string // what may be a mistake

	format    content.Format // the format of data, if that is JSON or a form
	data      string         // the body, unless it is multipart
	isPartial bool           // whether data is only the start of the body

	fields  []param // the fields of a multipart body
	uploads []upload

	addedExpect bool // whether the Expect header is not the user's

	files []*os.File // those that it was made from
}

// CloseFiles closes the files of r, which cannot be sent after that.
func (r *Request) CloseFiles() {
	for _, f := range r.files {
		_ = f.Close()
	}
}

// DropExpect removes an Expect header that is not the user's. It reports whether there was one.
func (r *Request) DropExpect() bool {
	if !r.addedExpect {
		return false
	}
	r.Header.Del("Expect")
	r.addedExpect = false
	return true
}

// AsksForEvents reports whether r may be answered with an event stream.
func (r *Request) AsksForEvents() bool {
	return strings.Contains(strings.ToLower(strings.Join(r.Header.Values("Accept"), ",")), "text/event-stream")
}

// form yields the parameters in the body that have a wanted name.
func (r *Request) form(isWanted func(name string) bool) iter.Seq[param] {
	if r.format.MediaType == content.FormType {
		return decodeOnly(r.data, isWanted)
	}
	return slices.Values(slices.DeleteFunc(slices.Clone(r.fields), func(p param) bool { return !isWanted(p.name) }))
}

// IsCore reports whether r is for the tenant's core API.
func (r *Request) IsCore() bool { return r.OnTenant && intent.IsCore(r.URL) }

// setBody makes the body from sections, which can be read any number of times.
func (r *Request) setBody(sections ...*io.SectionReader) {
	for _, s := range sections {
		r.ContentLength += s.Size()
	}
	if r.ContentLength == 0 {
		return
	}
	r.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(concat(sections)), nil }
	r.Body, _ = r.GetBody()

	// A server that answers 401 or 429 before it has read a large body closes the
	// connection, and the answer can be lost. This has it answer first.
	if _, isGiven := r.Header["Expect"]; !isGiven && r.ContentLength > expectAbove {
		r.Header.Set("Expect", "100-continue")
		r.addedExpect = true
	}
}

// concat returns a new reader of all the sections.
func concat(sections []*io.SectionReader) io.Reader {
	readers := make([]io.Reader, len(sections))
	for i, s := range sections {
		readers[i] = io.NewSectionReader(s, 0, s.Size())
	}
	return io.MultiReader(readers...)
}

// params yields the parameters of the query and of the body that have a wanted name.
func (r *Request) params(isWanted func(name string) bool) iter.Seq[param] {
	return func(yield func(param) bool) {
		for _, params := range []iter.Seq[param]{decodeOnly(r.URL.RawQuery, isWanted), r.form(isWanted)} {
			for p := range params {
				if !yield(p) {
					return
				}
			}
		}
	}
}

func sectionOf(s string) *io.SectionReader {
	return io.NewSectionReader(strings.NewReader(s), 0, int64(len(s)))
}

// An upload is a file in a multipart body.
type upload struct {
	field, fileName string
	size            int64
}
