package main

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"path"
	"strings"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/intent"
	"github.com/workfrontauth/workfrontauth/internal/origin"
)

// An effect is what a request can do. It decides the exit status of a failure.
type effect int

const (
	read      effect = iota
	write            // a 4xx shows that it was not applied
	bulkWrite        // a 4xx may come after some of its items were applied
)

// effectOf tells a read from a write as the library does.
func effectOf(cfg workfrontauth.Config, req *http.Request, body []byte) effect {
	in, params := intent.OfREST(req), req.URL.RawQuery
	if tenant, err := origin.Parse(cfg.Domain); err == nil && tenant.Contains(req.URL) {
		in = intent.Of(req)
	}
	if intent.HasForm(req) {
		in.AddForm(string(body))
		params += "&" + string(body)
	}
	values, _ := url.ParseQuery(params) // the pairs that are well formed
	isBulk := firstByte(body) == '[' || firstByte([]byte(values.Get("updates"))) == '[' || strings.EqualFold(path.Base(req.URL.Path), "batch")
	switch {
	case in.IsRead():
		return read
	case isBulk && values.Get("atomic") != "true":
		return bulkWrite
	}
	return write
}

// afterError returns the command's error for a call that got no response.
func (e effect) afterError(err error) error {
	if e == read || errors.Is(err, workfrontauth.ErrNotApplied) {
		return err
	}
	return doubtful(err.Error())
}

// afterResponse returns the command's error for a response, or nil for a success.
// The mishap, if any, says what went wrong with its body.
func (e effect) afterResponse(resp *http.Response, mishap string) error {
	status := resp.StatusCode
	text := strings.TrimSpace(fmt.Sprintf("the answer was %d %s", status, http.StatusText(status))) + mishap
	switch {
	case status/100 == 2 && mishap == "" && (e == read || status != http.StatusMultiStatus):
		return nil
	case status == http.StatusUnauthorized:
		return errors.New(text + `; run "workfront-auth check"`)
	case e == read, status == http.StatusTooManyRequests, e == write && status/100 == 4:
		return errors.New(text)
	}
	return doubtful(text)
}

func doubtful(text string) error {
	return statusError{errors.New(text + "; the write may have been applied in whole or in part, so look before you repeat it"), exitDoubtful}
}
