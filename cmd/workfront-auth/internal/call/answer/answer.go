// Package answer turns a response into the verdict of call, which decides its exit status.
// It knows Workfront's envelope, and no flag or file.
package answer

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/request"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
)

// An Answer is what decides the exit status of a request that got a response.
type Answer struct {
	Status int
	Flaw   string // what is wrong with its body, if anything
}

// CanSucceed reports whether a status can mean success. A write's 207 means that it is partly done.
func CanSucceed(e request.Effect, status int) bool {
	return status/100 == 2 && (e == request.Read || status != http.StatusMultiStatus)
}

// Verdict returns the command's error for an answer, or nil for a success.
func (a Answer) Verdict(e request.Effect) error {
	text := strings.TrimSpace(fmt.Sprintf("the answer was %d %s", a.Status, http.StatusText(a.Status)))
	if a.Flaw != "" {
		text += "; " + a.Flaw
	}
	switch {
	case CanSucceed(e, a.Status) && a.Flaw == "":
		return nil
	case a.Status == http.StatusUnauthorized:
		return errors.New(text + `; run "workfront-auth check"`)
	case e == request.Read, a.Status == http.StatusTooManyRequests, e == request.Write && a.Status/100 == 4:
		return errors.New(text)
	}
	return doubtful(text)
}

// VerdictWithout returns the command's error for a call that got no response.
func VerdictWithout(e request.Effect, err error) error {
	if e == request.Read || errors.Is(err, workfrontauth.ErrNotApplied) {
		return err
	}
	return doubtful(err.Error())
}

func doubtful(text string) error {
	return exit.With(exit.Doubtful, text+"; the write may have been applied in whole or in part, so look before you repeat it")
}
