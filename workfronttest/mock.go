package workfronttest

import (
	"net/http"
	"net/http/httptest"
	"reflect"

	"github.com/workfrontauth/workfrontauth"
)

// The domain .test is reserved, so these are never real hosts.
const (
	mockDomain   = "mock.workfront.test"
	mockTokenURL = "https://token.workfront.test" + adobeTokenPath
)

// MockConfig returns a Config whose calls go to mock, such as httpmock's
// DefaultTransport. It panics if mock is nil.
//
// The Config has a Server-to-Server credential, and answers its own requests for
// a token. So mock sees only the calls of the test, each with the token's headers.
// Retries are off, but a call that gets a 401 is still sent once more.
//
// The Domain is always "mock.workfront.test". Neither it nor the TokenURL can be
// a real host. A test may set another Domain, or ExtraHosts.
//
// The mock is behind the Config's Base. Code that replaces Base, or that calls
// [workfrontauth.Transport.Wrap], bypasses the mock.
func MockConfig(mock http.RoundTripper) workfrontauth.Config {
	if v := reflect.ValueOf(mock); mock == nil || (v.Kind() == reflect.Pointer || v.Kind() == reflect.Func) && v.IsNil() {
		panic("workfronttest: MockConfig: the mock is nil; pass one such as httpmock.DefaultTransport")
	}
	return workfrontauth.Config{
		Domain:       mockDomain,
		TokenURL:     mockTokenURL,
		ClientID:     "mock-client-id",
		ClientSecret: "mock-client-secret",
		OrgID:        "mock@AdobeOrg",
		Scopes:       []string{"openid"},
		Base:         tokenIssuer{mock},
		Retry:        workfrontauth.RetryPolicy{MaxAttempts: 1},
	}
}

// A tokenIssuer answers the requests for a token, and passes the others to a mock.
type tokenIssuer struct{ mock http.RoundTripper }

func (i tokenIssuer) RoundTrip(req *http.Request) (*http.Response, error) {
	if req.URL.String() != mockTokenURL {
		return i.mock.RoundTrip(req)
	}
	if req.Body != nil {
		defer req.Body.Close()
	}
	w := httptest.NewRecorder()
	writeAdobeToken(w, "mock-access-token", adobeLifetime)
	return w.Result(), nil
}
