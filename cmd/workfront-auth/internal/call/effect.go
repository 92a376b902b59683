package call

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
	"github.com/workfrontauth/workfrontauth/internal/request/intent"
)

// An effect is what a request can do. It decides the exit status of a failure.
type effect int

const (
	read      effect = iota
	write            // a 4xx shows that it was not applied
	bulkWrite        // a 4xx may come after some of its items were applied
)

// effectOf tells a read from a write as the library does.
func effectOf(r *request) effect {
	in := intent.OfREST(r.Request)
	if r.onTenant {
		in = intent.Of(r.Request)
	}
	if intent.HasForm(r.Request) {
		if in.AddForm(r.data); r.isPartial {
			in.Doubt()
		}
	}
	switch {
	case in.IsRead():
		return read
	case namesSeveral(r) && !isAtomic(r):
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

// succeedsWith reports whether a status can mean success. A write's 207 means that it is partly done.
func (e effect) succeedsWith(status int) bool {
	return status/100 == 2 && (e == read || status != http.StatusMultiStatus)
}

// afterAnswer returns the command's error for an answer, or nil for a success.
func (e effect) afterAnswer(a answer) error {
	text := strings.TrimSpace(fmt.Sprintf("the answer was %d %s", a.status, http.StatusText(a.status)))
	if a.flaw != "" {
		text += "; " + a.flaw
	}
	switch {
	case e.succeedsWith(a.status) && a.flaw == "":
		return nil
	case a.status == http.StatusUnauthorized:
		return errors.New(text + `; run "workfront-auth check"`)
	case e == read, a.status == http.StatusTooManyRequests, e == write && a.status/100 == 4:
		return errors.New(text)
	}
	return doubtful(text)
}

func doubtful(text string) error {
	return exit.With(exit.Doubtful, text+"; the write may have been applied in whole or in part, so look before you repeat it")
}
