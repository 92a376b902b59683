// Package request turns the options of call, and the files that they name, into a Request.
// It works out what that can do and what may be a mistake in it. It knows no network.
package request

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/content"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/flags"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
)

// Build returns the request that opts describe, under ctx. The files that it opens stay
// open until ctx ends. A dry run needs only the Domain of cfg.
func Build(ctx context.Context, opts flags.Options, cfg workfrontauth.Config, stdin io.Reader) (*Request, error) {
	b := &builder{Options: opts, ctx: ctx, stdin: stdin}
	r, err := b.build(cfg)
	if err != nil {
		return nil, err
	}
	r.Effect, r.Warnings, r.files = effectOf(r), b.warnings, b.files
	return r, nil
}

func (b *builder) build(cfg workfrontauth.Config) (*Request, error) {
	address, query, _ := strings.Cut(b.Target, "?")
	u, onTenant, err := resolve(cfg, address)
	if err != nil {
		return nil, err
	}
	method := http.MethodGet
	if b.Parts != nil || b.Data != nil && !b.Get {
		method = http.MethodPost
	}
	r := &Request{OnTenant: onTenant}
	if r.Request, err = http.NewRequestWithContext(b.ctx, cmp.Or(b.Method, method), u.String(), nil); err != nil {
		return nil, exit.Misused("-X takes a method, such as PUT")
	}
	if r.Header, err = b.header(); err != nil {
		return nil, err
	}

	var chunks []chunk // the parts of the query
	switch {
	case b.Parts != nil && (b.Data != nil || b.Get):
		err = exit.Misused("-F does not go with -d, --data-urlencode or -G; give each field with -F, or in the path's query")
	case b.Parts != nil:
		err = b.addParts(r)
	case b.Data != nil:
		chunks, err = b.addData(r)
	}
	if err != nil {
		return nil, err
	}
	if r.Method == http.MethodGet && (r.fields != nil || r.format.MediaType == content.FormType && r.data != "") {
		b.warn("the server may ignore the body of a GET; add -G to put the parameters in the query")
	}

	b.vetArguments(r)

	if query != "" {
		chunks = slices.Insert(chunks, 0, chunk{query, typed})
	}
	r.URL.RawQuery = queryEncoding.escape(join(chunks))
	return r, b.vet(chunks, true, r.IsCore())
}
