package request

import (
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/content"
	"github.com/workfrontauth/workfrontauth/internal/credential/pasted"
)

// Describe returns what a dry run prints. It leaves out the headers, and the
// values that are secrets.
func (r *Request) Describe() string {
	u := *r.URL
	u.RawQuery = hide.inQuery(u.RawQuery)

	var out strings.Builder
	fmt.Fprintln(&out, r.Method, &u)
	list := func(place string, params iter.Seq[param]) {
		for p := range params {
			p = hide.inParam(p)
			fmt.Fprintf(&out, "%-6s %s = %s\n", place, visible(p.name), visible(p.value))
		}
	}
	list("query", decode(u.RawQuery))
	if r.format.MediaType == content.FormType {
		list("form", decode(hideAcrossPieces(r.data)))
	}
	list("form", slices.Values(r.fields))
	for _, up := range r.uploads {
		fmt.Fprintf(&out, "file   %s = %s (%d bytes)\n", visible(up.field), visible(up.fileName), up.size)
	}
	if r.format.IsJSON() && r.data != "" {
		fmt.Fprintf(&out, "json   %s\n", hide.inJSON(pasted.Decode(r.data)))
	} else if r.format.MediaType != content.FormType && r.data != "" {
		fmt.Fprintf(&out, "body   %d bytes\n", r.ContentLength)
	}
	return out.String()
}

// visible returns s as it is, unless only quotes and escapes can show all of it.
func visible(s string) string {
	isHidden := func(r rune) bool { return !strconv.IsPrint(r) }
	if s == "" || s[0] == '"' || s != strings.TrimSpace(s) || !utf8.ValidString(s) || strings.ContainsFunc(s, isHidden) {
		return strconv.Quote(s)
	}
	return s
}
