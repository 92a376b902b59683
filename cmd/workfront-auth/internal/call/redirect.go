package call

import (
	"errors"
	"maps"
	"net/http"
	"slices"

	"github.com/workfrontauth/workfrontauth/internal/request/intent"
	"github.com/workfrontauth/workfrontauth/internal/request/origin"
)

const maxRedirects = 10 // This is net/http's own limit.

var errRedirects = finalError{errors.New("stopped after 10 redirects")}

// harmlessHeaders may follow a redirect to another server.
var harmlessHeaders = []string{"Range", "Accept", "Accept-Charset", "Accept-Encoding", "Accept-Language"}

// checkRedirect lets a download follow redirects. Any other request could be
// repeated by that, or take its data or its own credential to another host.
//
// Another server gets none of the user's headers, which may hold a secret. Nor does
// it get a Referer, which would hold the query.
func (j *job) checkRedirect(next *http.Request, via []*http.Request) error {
	switch {
	case !j.reads(), j.request.ContentLength > 0, intent.Of(j.request.Request).Credential:
		return http.ErrUseLastResponse
	case len(via) >= maxRedirects:
		return errRedirects
	case !origin.Same(next.URL, via[0].URL):
		if next.Header.Get("If-Range") != "" { // Without its condition, the range could be from another version.
			next.Header.Del("Range")
		}
		maps.DeleteFunc(next.Header, func(name string, _ []string) bool { return !slices.Contains(harmlessHeaders, name) })
	}
	return nil
}
