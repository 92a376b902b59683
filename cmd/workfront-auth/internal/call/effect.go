package call

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
	"github.com/workfrontauth/workfrontauth/internal/intent"
	"github.com/workfrontauth/workfrontauth/internal/text"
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
		in.AddForm(r.data)
	}
	if in.IsRead() {
		return read
	}
	params := append(decode(r.URL.RawQuery), r.fields...)
	isAtomic := slices.Contains(params, param{"atomic", "true"}) &&
		!slices.ContainsFunc(params, func(p param) bool { return p.name == "atomic" && p.value != "true" })
	body := param{"updates", text.Decode([]byte(r.data))} // which is UTF-16 if its Content-Type says so
	hasUnseenUpdates := slices.ContainsFunc(r.uploads, func(u upload) bool { return u.field == "updates" })
	if !isAtomic && (isBulk(r.URL.Path) || hasUnseenUpdates || namesSeveral(append(params, body))) {
		return bulkWrite
	}
	return write
}

var (
	// isBulk reports whether a path or an action is for several objects.
	isBulk = regexp.MustCompile(`(?i)bulk|batch|,`).MatchString

	// isID reports whether a parameter, such as ID or taskIDs, names objects.
	isID = regexp.MustCompile(`^ids?$|I[Dd][sS]?$`).MatchString
)

// namesSeveral reports whether parameters have a list of updates, several IDs or
// a bulk action. The fields of a JSON object in updates count as parameters.
func namesSeveral(params []param) bool {
	ids := map[string]bool{} // the names that have been seen
	for _, p := range params {
		switch {
		case p.name == "action" && isBulk(p.value), p.name == "updates" && (firstByte(p.value) == '[' || namesSeveral(fieldsOf(p.value))):
			return true
		case isID(p.name) && (ids[p.name] || strings.Contains(p.value, ",")):
			return true
		}
		ids[p.name] = true
	}
	return false
}

// fieldsOf returns the fields of a JSON object, each with its value as JSON.
func fieldsOf(object string) (fields []param) {
	var values map[string]json.RawMessage
	_ = json.Unmarshal([]byte(strings.TrimPrefix(object, "\uFEFF")), &values) // anything else has none
	for name, value := range values {
		fields = append(fields, param{name, string(value)})
	}
	return fields
}

// afterError returns the command's error for a call that got no response.
func (e effect) afterError(err error) error {
	if e == read || errors.Is(err, workfrontauth.ErrNotApplied) {
		return err
	}
	return doubtful(err.Error())
}

// afterAnswer returns the command's error for an answer, or nil for a success.
func (e effect) afterAnswer(a answer) error {
	text := strings.TrimSpace(fmt.Sprintf("the answer was %d %s", a.status, http.StatusText(a.status)))
	if a.flaw != "" {
		text += "; " + a.flaw
	}
	switch {
	case a.status/100 == 2 && a.flaw == "" && (e == read || a.status != http.StatusMultiStatus):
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
