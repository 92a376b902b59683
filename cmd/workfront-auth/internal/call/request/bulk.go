package request

import (
	"slices"
	"strings"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/content"
	"github.com/workfrontauth/workfrontauth/internal/credential/pasted"
)

// isAtomic reports whether a failure undoes all of r. Only the core API promises that.
func isAtomic(r *Request) (yes bool) {
	for p := range r.params(func(name string) bool { return name == "atomic" }) {
		if yes = p.value == "true"; !yes {
			break
		}
	}
	return yes && r.IsCore()
}

// namesSeveral reports whether r may be for several objects. It is if it has a bulk
// action, several IDs or a list of updates, or has updates that cannot be seen.
func namesSeveral(r *Request) bool {
	if isBulk(r.URL.Path) || slices.ContainsFunc(r.uploads, func(u upload) bool { return u.field == "updates" }) {
		return true
	}
	seen := map[string]bool{}
	for p := range r.params(func(name string) bool { return name == "action" || name == "updates" || isID(name) }) {
		switch {
		case p.name == "action" && isBulk(p.value), p.name == "updates" && updatesSeveral(p.value):
			return true
		case isID(p.name):
			if seen[p.name] || strings.Contains(p.value, ",") {
				return true
			}
			seen[p.name] = true
		}
	}
	body := pasted.Decode(r.data) // It is UTF-16 if its Content-Type says so.
	return (r.format.IsJSON() || content.LooksLikeJSON(body)) && (r.isPartial || updatesSeveral(body))
}

// updatesSeveral is [namesSeveral] for the JSON of updates. The fields of an object
// count as parameters, and so do those of an object in its own updates.
func updatesSeveral(updates string) bool {
	if content.FirstByte(updates) != '{' {
		return seemsSeveral(updates)
	}
	d := content.NewStringDecoder(updates)
	_, _ = d.ReadToken() // the opening brace
	for d.StackDepth() > 0 {
		token, err := d.ReadToken()
		if err != nil {
			return seemsSeveral(updates)
		} else if token.Kind() == '}' {
			continue
		}
		name := token.String()
		if name == "updates" && d.PeekKind() == '{' {
			_, _ = d.ReadToken()
			continue
		}
		switch value, err := d.ReadValue(); {
		case err != nil:
			return seemsSeveral(updates)
		case name == "action" && isBulk(string(value)), name == "updates" && seemsSeveral(string(value)), isID(name) && slices.Contains(value, ','):
			return true
		}
	}
	return !content.AtEnd(d) && seemsSeveral(updates)
}

// seemsSeveral is for updates that are no valid JSON object. It reports whether
// they have a list, or a name such as taskIDs.
func seemsSeveral(updates string) bool {
	for beforeColon := range strings.SplitSeq(updates, ":") {
		name := strings.TrimRight(beforeColon, `"'\ `+"\t\r\n")
		if name = name[strings.LastIndexAny(name, `{,"' `)+1:]; isID(name) && strings.EqualFold(name[len(name)-1:], "s") {
			return true
		}
	}
	return strings.Contains(updates, "[")
}

// isBulk reports whether a path or an action is for several objects.
func isBulk(s string) bool {
	s = strings.ToLower(s)
	return strings.Contains(s, "bulk") || strings.Contains(s, "batch") || strings.Contains(s, ",")
}

// isID reports whether a parameter, such as ID or taskIDs, names objects.
func isID(name string) bool {
	if strings.HasSuffix(name, "s") || strings.HasSuffix(name, "S") {
		name = name[:len(name)-1]
	}
	return name == "id" || strings.HasSuffix(name, "ID") || strings.HasSuffix(name, "Id")
}
