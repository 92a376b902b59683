package call

import (
	"cmp"
	"net/url"
	"regexp"
)

// startOfValues matches a mark after which a path may hold parameters, and so a secret.
// The mark may be escaped, once or several times over.
var startOfValues = regexp.MustCompile(`(?i)[?;&=]|%(25)*(3F|3B|26|3D)`)

// printablePath returns the escaped path of u, as far as it is safe to print.
func printablePath(u *url.URL) string {
	return startOfValues.Split(cmp.Or(u.EscapedPath(), "/"), 2)[0]
}

// label returns the words that tell this call from others that print to the same place.
func (s *sender) label() string {
	return s.request.Method + " " + s.sent.Redact(printablePath(s.request.URL))
}
