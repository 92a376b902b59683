package intent

import (
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
)

const formType = "application/x-www-form-urlencoded"

func inspect(verb, target, contentType, body string) (Intent, *http.Request) {
	path, query, _ := strings.Cut(target, "?")
	req := &http.Request{Method: verb, URL: &url.URL{Path: path, RawQuery: query}, Header: http.Header{}}
	if body != "" {
		req.Body = io.NopCloser(strings.NewReader(body))
		req.Header.Set("Content-Type", contentType)
	}
	in := Of(req)
	if HasForm(req) {
		in.AddForm(body)
	}
	return in, req
}

var requests = []struct {
	verb, target, contentType, body string
	read                            bool
}{
	{"GET", "/attask/api/v22.0/proj/search?name=x", "", "", true},
	{"", "/attask/api/v22.0/proj", "", "", true},
	{"HEAD", "/attask/api/v22.0/proj", "", "", true},
	{"OPTIONS", "/attask/api/v22.0/proj", "", "", true},
	{"GET", "/attask/api/v22.0/proj?paymentmethod=POST&note=method%3Ddelete", "", "", true},
	{"GET", "/attask/api/v22.0/proj/a..b", "", "", true},
	{"POST", "/attask/api/v22.0/proj/search?method=get", "", "", true},
	{"POST", "/attask/api/v22.0/proj/search", formType + "; charset=UTF-8", "a=b&method=GET", true},
	{"POST", "/attask/api/v22.0/proj/search?method=GET", formType, "method=get", true},
	{"POST", "/attask/api/v22.0/proj/search?method=GET", "application/json", "{}", true},

	{"POST", "/attask/api/v22.0/proj", "", "", false},
	{"PUT", "/attask/api/v22.0/proj/1/approveApproval", "", "", false},
	{"DELETE", "/attask/api/v22.0/proj/1", "", "", false},
	{"GET", "/attask/api/v22.0/proj/1?method=delete", "", "", false},
	{"GET", "/attask/api/v22.0/proj?%6Dethod=%50OST", "", "", false},
	{"GET", "/attask/api/v22.0/proj", formType, "method=PUT", false},
	{"POST", "/attask/api/v22.0/proj?note=method%3DGET&xmethod=GET", "", "", false},
	{"POST", "/attask/api/v22.0/proj", "text/plain", "method=GET", false},

	{"GET", "/attask/api/v22.0/proj?method=GET&method=DELETE", "", "", false},
	{"POST", "/attask/api/v22.0/proj?method=GET", formType, "method=POST", false},
	{"POST", "/attask/api/v22.0/proj?method=GET", "multipart/form-data; boundary=x", "--x", false},
	{"POST", "/attask/api/v22.0/proj?Method=GET", "", "", false},
	{"GET", "/attask/api/v22.0/proj?METHOD=delete", "", "", false},
	{"GET", "/attask/api/v22.0/proj?method=", "", "", false},
	{"GET", "/attask/api/v22.0/proj?a=1;method=delete", "", "", false},
	{"GET", "/attask/api/v22.0/proj?a=%zz", "", "", false},
	{"POST", "/attask/api/v22.0/batch?uri=/proj/search?name=x&method=GET", "", "", false},
	{"GET", "/attask/api/v22.0/Batch/?uri=/proj?method=POST", "", "", false},

	{"POST", "/gateway/attask/api-internal/proj/search?method=GET", "", "", true},
	{"POST", "/attask/eventsubscription/api/v1/subscriptions?method=GET", "", "", false},
	{"DELETE", "/environment-promotion/api/v1/packages/1", formType, "method=GET", false},
	{"GET", "/environment-promotion/api/v1/packages?method=GET", "", "", true},
	{"GET", "/environment-promotion/api/v1/packages?method=delete", "", "", false},
	{"POST", "/maestro/attask/api/records?method=GET", "", "", false},

	{"POST", "/maestro/api/v1/records/search", "application/json", "{}", true},
	{"POST", "/maestro/api/v2/record-types/1/records/search/", "application/json", "{}", true},
	{"GET", "/maestro/api/v1/records/1?method=delete", "", "", true},
	{"PUT", "/maestro/api/v1/records/search", "", "", false},
	{"POST", "/maestro/api/v1/records?method=GET", "", "", false},
	{"DELETE", "//Maestro/api/v1/records/1", formType, "method=GET", false},
	{"POST", "/maestro/api/v1/records?q=/records/search", "", "", false},
	{"POST", "/attask/api/v22.0/records/search", "", "", false},
	{"POST", "/maestrox/records/search", "", "", false},
	{"GET", "/maestro/../attask/api/v22.0/proj/1?method=delete", "", "", false},
	{"POST", "/x/../maestro/api/v1/records?method=GET", "", "", false},
}

func TestIsRead(t *testing.T) {
	for _, tt := range requests {
		if in, _ := inspect(tt.verb, tt.target, tt.contentType, tt.body); in.IsRead() != tt.read {
			t.Errorf("%s %s %q: IsRead = %t", tt.verb, tt.target, tt.body, !tt.read)
		}
	}
}

func TestHeadersThatPutAReadInDoubt(t *testing.T) {
	for name, read := range map[string]bool{"X-HTTP-Method-Override": false, "Content-Encoding": false, "content-type": false, "Accept": true} {
		_, req := inspect("GET", "/attask/api/v22.0/proj", "application/json", "{}")
		req.Header[name] = []string{"multipart/mixed"}
		if in := Of(req); in.IsRead() != read {
			t.Errorf("with %s: IsRead = %t", name, !read)
		}
	}
}

func TestEscapedSlashIsNoPartOfTheCorePath(t *testing.T) {
	for path, want := range map[string]bool{"/attask/api/v22.0/a%2Fb": true, "/attask%2Fapi/v22.0/proj": false} {
		if u, err := url.Parse(path); err != nil || IsCore(u) != want {
			t.Errorf("%s: want IsCore = %t (%v)", path, want, err)
		}
	}
}

func TestVerbChangesOnlyUnderACertainOverride(t *testing.T) {
	for query, want := range map[string]string{
		"method=delete":            "POST",
		"method=GET&method=PUT":    "POST",
		"method=":                  "GET",
		"Method=delete":            "GET",
		"method=poſt":              "GET",
		"a=1;method=delete":        "GET",
		"method=delete&method=foo": "GET",
	} {
		in, req := inspect("GET", "/attask/api/v22.0/proj?"+query, "", "")
		if got := in.WithVerb(req).Method; got != want {
			t.Errorf("GET ?%s is sent as %s, want %s", query, got, want)
		}
	}
	for _, tt := range []struct{ verb, query, body string }{
		{"GET", "", ""}, {"PUT", "method=delete", ""}, {"HEAD", "method=delete", ""}, {"GET", "method=delete", "{}"},
	} {
		if in, req := inspect(tt.verb, "/attask/api/v22.0/proj?"+tt.query, "application/json", tt.body); in.WithVerb(req) != req {
			t.Errorf("%v is changed", tt)
		}
	}
	if in, req := inspect("GET", "/attask/eventsubscription/api/v1/subscriptions?method=delete", "", ""); in.WithVerb(req) != req {
		t.Error("outside the core API, a GET became a POST")
	}
}

func TestEscapeIsWhatNetURLTakesForOne(t *testing.T) {
	for c := range 256 {
		char := string([]byte{byte(c)})
		for _, s := range []string{"%" + char, "%0" + char, "%" + char + "0", char + "00"} {
			plain, err := url.PathUnescape(s)
			if want := err == nil && len(plain) == 1; StartsWithEscape(s) != want {
				t.Errorf("StartsWithEscape(%q) = %t", s, !want)
			}
		}
	}
}

// FuzzIsRead checks the classification against net/url's reading of the
// same parameters.
func FuzzIsRead(f *testing.F) {
	for _, tt := range requests {
		f.Add(tt.verb, tt.target, tt.body)
	}
	f.Fuzz(func(t *testing.T, verb, target, form string) {
		in, req := inspect(verb, target, formType, form)
		params, err := url.ParseQuery(req.URL.RawQuery + "&" + form)
		if (strings.TrimSpace(params.Get("apiKey")) != "") && !in.Credential {
			t.Fatal("missed the apiKey")
		}
		if !in.IsRead() {
			if got := in.WithVerb(req).Method; got != verb && len(params["method"]) == 0 {
				t.Fatalf("changed %s to %s with no override", verb, got)
			}
			return
		}
		if err != nil {
			t.Fatalf("a read despite %v", err)
		}
		if IsPlanning(req.URL) {
			if params = nil; verb == "POST" && strings.Contains(req.URL.Path, "/records/search") {
				return
			}
		}
		for name, values := range params {
			for _, v := range values {
				if strings.EqualFold(name, "method") && strings.ToUpper(v) != "GET" {
					t.Fatalf("a read despite %s=%s", name, v)
				}
			}
		}
		if (!params.Has("method") || !strings.Contains(req.URL.Path, "/attask/api")) && verb != "" && verb != "GET" && verb != "HEAD" && verb != "OPTIONS" {
			t.Fatalf("%s with no override is a read", verb)
		}
	})
}
