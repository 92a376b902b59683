package workfronttest

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
)

// maxTarget is the most bytes that Workfront takes in a path and its query.
const maxTarget = 8892

// refuseTarget answers a request whose path and query a server would not take.
// It reports whether it did.
func refuseTarget(w http.ResponseWriter, r *http.Request) bool {
	switch target := r.URL.RequestURI(); {
	case strings.ContainsFunc(target, func(c rune) bool { return c == ' ' || isControl(c) }):
		http.Error(w, "400 Bad Request", http.StatusBadRequest)
	case len(target) > maxTarget:
		http.Error(w, "414 URI Too Long", http.StatusRequestURITooLong)
	default:
		return false
	}
	return true
}

var headerName = regexp.MustCompile("^[\\w!#$%&'*+.^`|~-]+$")

// checkHeader returns the error with which net/http refuses to send h, or nil.
// The words are net/http's, since the library knows such an error by them.
func checkHeader(h http.Header) error {
	for name, values := range h {
		if !headerName.MatchString(name) {
			return fmt.Errorf("net/http: invalid header field name %q", name)
		}
		if strings.ContainsFunc(strings.Join(values, ""), func(c rune) bool { return c != '\t' && isControl(c) }) {
			return fmt.Errorf("net/http: invalid header field value for %q", name)
		}
	}
	return nil
}

func isControl(c rune) bool { return c < ' ' || c == 0x7f }
