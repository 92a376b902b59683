package request

import (
	"net/http"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
)

// header returns the headers of the -H flags.
func (b *builder) header() (http.Header, error) {
	h := http.Header{}
	for _, lines := range b.Headers {
		var err error
		if name, isFile := strings.CutPrefix(lines, "@"); isFile {
			if lines, err = b.readText("-H", name, headerText); err != nil {
				return nil, err
			}
		}
		if err := addHeaders(h, lines); err != nil {
			return nil, err
		}
	}
	return h, nil
}

// addHeaders adds a header for each line. As in curl, "Name:" leaves a header
// out, and "Name;" sends an empty one.
func addHeaders(h http.Header, lines string) error {
	for line := range strings.Lines(lines) {
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		name, value, hasColon := strings.Cut(line, ":")
		isEmpty := !hasColon && strings.HasSuffix(name, ";")
		if isEmpty {
			name = strings.TrimSuffix(name, ";")
		}
		switch value = strings.TrimSpace(value); {
		case !hasColon && !isEmpty, !httpguts.ValidHeaderFieldName(name), !httpguts.ValidHeaderFieldValue(value):
			return exit.Misused("-H takes a header, as in 'Name: value'")
		case strings.EqualFold(name, "Host"):
			return exit.Misused("-H cannot set Host, which could take the token to another site; set WORKFRONT_DOMAIN")
		case value == "" && !isEmpty:
			h[http.CanonicalHeaderKey(name)] = nil
		default:
			h.Add(name, value)
		}
	}
	return nil
}
