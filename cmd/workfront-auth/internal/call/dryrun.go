package call

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/workfrontauth/workfrontauth/internal/redact"
)

var isSecret = regexp.MustCompile(`^(?i:sessionID|apiKey|password)$`).MatchString

// describe returns what a dry run prints. It leaves out the headers, and the
// values of parameters that are credentials.
func (r *request) describe() string {
	u, pieces := *r.URL, strings.Split(r.URL.RawQuery, "&")
	for i, piece := range pieces {
		if name, _, _ := strings.Cut(piece, "="); isSecret(unescape(name)) {
			pieces[i] = name + "=" + redact.Mark
		}
	}
	u.RawQuery = strings.Join(pieces, "&")

	var out strings.Builder
	fmt.Fprintln(&out, r.Method, &u)
	list := func(place string, params []param) {
		for _, p := range params {
			if isSecret(p.name) {
				p.value = redact.Mark
			}
			fmt.Fprintf(&out, "%-6s %s = %s\n", place, visible(p.name), visible(p.value))
		}
	}
	list("query", decode(r.URL.RawQuery))
	list("form", r.fields)
	for _, up := range r.uploads {
		fmt.Fprintf(&out, "file   %s = %s (%d bytes)\n", visible(up.field), visible(up.fileName), up.size)
	}
	if formatOf(r.Header.Get("Content-Type")).isJSON() && r.data != "" {
		fmt.Fprintf(&out, "json   %s\n", r.data)
	} else if r.fields == nil && r.data != "" {
		fmt.Fprintf(&out, "body   %d bytes\n", len(r.data))
	}
	return out.String()
}

// visible returns s as it is, unless only quotes and escapes can show all of it.
func visible(s string) string {
	quoted := strconv.Quote(s)
	if s == "" || s[0] == '"' || s != strings.TrimSpace(s) || quoted != `"`+strings.NewReplacer(`"`, `\"`, `\`, `\\`).Replace(s)+`"` {
		return quoted
	}
	return s
}
