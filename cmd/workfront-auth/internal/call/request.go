package call

import (
	"cmp"
	"context"
	"io"
	"iter"
	"net/http"
	"os"
	"slices"
	"strings"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/request/intent"
)

// expectAbove is the size of the largest body that is sent without asking first.
const expectAbove = 1 << 20

// A request is what the arguments describe.
type request struct {
	*http.Request
	onTenant bool

	format    format // the format of data, if that is JSON or a form
	data      string // the body, unless it is multipart
	isPartial bool   // whether data is only the start of the body

	fields  []param // the fields of a multipart body
	uploads []upload

	addedExpect bool // whether the Expect header is not the user's

	files []*os.File // those that it was made from
}

// closeFiles closes the files of r, which cannot be sent after that.
func (r *request) closeFiles() {
	for _, f := range r.files {
		_ = f.Close()
	}
}

// asksForEvents reports whether r may be answered with an event stream.
func (r *request) asksForEvents() bool {
	return strings.Contains(strings.ToLower(strings.Join(r.Header.Values("Accept"), ",")), "text/event-stream")
}

// form yields the parameters in the body that have a wanted name.
func (r *request) form(isWanted func(name string) bool) iter.Seq[param] {
	if r.format.mediaType == formType {
		return decodeOnly(r.data, isWanted)
	}
	return slices.Values(slices.DeleteFunc(slices.Clone(r.fields), func(p param) bool { return !isWanted(p.name) }))
}

func (r *request) isCore() bool { return r.onTenant && intent.IsCore(r.URL) }

// setBody makes the body from sections, which can be read any number of times.
func (r *request) setBody(sections ...*io.SectionReader) {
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

// A builder turns options into a request. The files that it opens stay open until ctx ends.
type builder struct {
	options
	ctx   context.Context
	stdin io.Reader

	warnings []string // what may be a mistake
	files    []*os.File
}

func (b *builder) build(cfg workfrontauth.Config) (*request, error) {
	address, query, _ := strings.Cut(b.target, "?")
	u, onTenant, err := resolve(cfg, address)
	if err != nil {
		return nil, err
	}
	method := http.MethodGet
	if b.parts != nil || b.data != nil && !b.get {
		method = http.MethodPost
	}
	r := &request{onTenant: onTenant}
	if r.Request, err = http.NewRequestWithContext(b.ctx, cmp.Or(b.method, method), u.String(), nil); err != nil {
		return nil, misuse("-X takes a method, such as PUT")
	}
	if r.Header, err = b.header(); err != nil {
		return nil, err
	}

	var chunks []chunk // the parts of the query
	switch {
	case b.parts != nil && (b.data != nil || b.get):
		err = misuse("-F does not go with -d, --data-urlencode or -G; give each field with -F, or in the path's query")
	case b.parts != nil:
		err = b.addParts(r)
	case b.data != nil:
		chunks, err = b.addData(r)
	}
	if err != nil {
		return nil, err
	}
	if r.Method == http.MethodGet && (r.fields != nil || r.format.mediaType == formType && r.data != "") {
		b.warn("the server may ignore the body of a GET; add -G to put the parameters in the query")
	}

	r.files = b.files
	b.vetArguments(r)

	if query != "" {
		chunks = slices.Insert(chunks, 0, chunk{query, typed})
	}
	r.URL.RawQuery = queryEncoding.escape(join(chunks))
	return r, b.vet(chunks, true, r.isCore())
}

func (b *builder) warn(text string) {
	if !slices.Contains(b.warnings, text) {
		b.warnings = append(b.warnings, text)
	}
}
