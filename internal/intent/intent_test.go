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
	{"GET", "/proj/search?name=x", "", "", true},
	{"", "/proj", "", "", true},
	{"HEAD", "/proj", "", "", true},
	{"OPTIONS", "/proj", "", "", true},
	{"GET", "/proj?paymentmethod=POST&note=method%3Ddelete", "", "", true},
	{"POST", "/proj/search?method=get", "", "", true},
	{"POST", "/proj/search", formType + "; charset=UTF-8", "a=b&method=GET", true},
	{"POST", "/proj/search?method=GET", formType, "method=get", true},
	{"POST", "/proj/search?method=GET", "application/json", "{}", true},

	{"POST", "/proj", "", "", false},
	{"PUT", "/proj/1/approveApproval", "", "", false},
	{"DELETE", "/proj/1", "", "", false},
	{"GET", "/proj/1?method=delete", "", "", false},
	{"GET", "/proj?%6Dethod=%50OST", "", "", false},
	{"GET", "/proj", formType, "method=PUT", false},
	{"POST", "/proj?note=method%3DGET&xmethod=GET", "", "", false},
	{"POST", "/proj", "text/plain", "method=GET", false},

	{"GET", "/proj?method=GET&method=DELETE", "", "", false},
	{"POST", "/proj?method=GET", formType, "method=POST", false},
	{"POST", "/proj?method=GET", "multipart/form-data; boundary=x", "--x", false},
	{"POST", "/proj?Method=GET", "", "", false},
	{"GET", "/proj?METHOD=delete", "", "", false},
	{"GET", "/proj?method=", "", "", false},
	{"GET", "/proj?a=1;method=delete", "", "", false},
	{"GET", "/proj?a=%zz", "", "", false},
	{"POST", "/batch?uri=/proj/search?name=x&method=GET", "", "", false},
	{"GET", "/Batch/?uri=/proj?method=POST", "", "", false},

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
	_, req := inspect("GET", "/proj", "", "")
	req.Header.Set("X-HTTP-Method-Override", "DELETE")
	if in := Of(req); in.IsRead() {
		t.Error("a GET with an override header is a read")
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
		in, req := inspect("GET", "/proj?"+query, "", "")
		if got := in.Verb(req); got != want {
			t.Errorf("GET ?%s is sent as %s, want %s", query, got, want)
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
			if got := in.Verb(req); got != verb && len(params["method"]) == 0 {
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
		if !params.Has("method") && verb != "" && verb != "GET" && verb != "HEAD" && verb != "OPTIONS" {
			t.Fatalf("%s with no override is a read", verb)
		}
	})
}
