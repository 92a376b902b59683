package answer_test

import (
	"compress/gzip"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/answer"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/request"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

const task, planning = "/attask/api/v22.0/task", "/maestro/api/v1/records"

// requestFor returns a request for a path on the tenant, or for a URL elsewhere.
func requestFor(t *testing.T, e request.Effect, target string) *request.Request {
	onTenant := strings.HasPrefix(target, "/")
	if onTenant {
		target = Acme + target
	}
	return &request.Request{Request: Request(t.Context(), t, http.MethodGet, target, nil), OnTenant: onTenant, Effect: e}
}

func TestWhichBodyOfA200IsAFailure(t *testing.T) {
	const (
		batch, download, page = "/attask/api/v22.0/batch", "/document/download", "<html><title>Sign in</title>"
		failed, html, fine    = "its body reports an error", "it is an HTML page and not data, probably the sign-in page", ""
		json, malformed       = "Content-Type: application/json;charset=UTF-8", "its JSON is cut short or malformed"
	)
	zip := func(s string) string {
		var zipped strings.Builder
		z := gzip.NewWriter(&zipped)
		fmt.Fprint(z, s)
		z.Close()
		return zipped.String()
	}

	for _, tt := range []struct{ path, redirect, header, body, want string }{
		{task, "", "", `{"error":{"message":"no"}}`, failed},
		{task, "", "", "\uFEFF {\"error\":\"no\"}", failed},
		{task, "", "", `{"data":[{"a":[1e999,"]}"]},{}],"more":1,"error":true}`, failed},
		{task, "", "Content-Encoding: gzip", zip(`{"error":{}}`), failed},
		{task, "", "Content-Type: text/html", `{"error":{}}`, failed},
		{task, task, "", `{"error":{}}`, failed},
		{batch, "", "", `{"data":[{"data":{}},{"error":{}}]}`, failed},
		{batch, "", "", `[{"data":{}},{"error":{}}]`, failed},
		{batch, "", "", `{"data":[{"data":{"error":1}},{"data":[{"error":1}],"error":null}]}`, fine},
		{task, "", "", `{"data":[{"error":{}}],"name":"error","errors":1,"error":null}`, fine},
		{task, "", "", `{"data":{"error":{}},"error":false}`, fine},
		{task, "", "", `{"data":[1,,`, fine},
		{task, "", "", `{"a" 1}`, fine},
		{task, "", json, `{"data":[{"ID":"1"},{"ID":`, malformed},
		{task, "", json, `{"data":[1,,]}`, malformed},
		{task, "", json, `{"error":`, malformed},
		{task, "", json, `{"data":[]}<html>`, malformed},
		{task, "", json, `{}{}`, malformed},
		{task, "", json, page, malformed},
		{task, "", json + "\nContent-Encoding: gzip", zip(`{"data":`), malformed},
		{task, "", json + "\nContent-Encoding: gzip", strings.TrimSuffix(zip(`{}`), "\x00"), malformed},
		{batch, "", json, `{"data":[{"data":1},`, malformed},
		{task, "", json, "", fine},
		{task, "", json, "\r\n", fine},
		{task, "", json, "true", fine},
		{task, "", json, "\uFEFF{\"a\":\"\xff\\ud800\",\"a\":1e999}\n", fine},
		{task, "", json + "\nContent-Encoding: gzip", zip(`{}`), fine},
		{task, "", json + "\nContent-Encoding: br", "\x0b\x01", fine},
		{task, "", json + "\nContent-Disposition: attachment", `{"a":`, fine},
		{task, download, json, `{"a":`, fine},
		{planning, "", json, `{"a":`, fine},
		{task, "", json, `{"data":{"success":false}}`, fine},
		{task, "", "Content-Disposition: attachment", `{"error":{}}`, fine},
		{task, download, "", `{"error":{}}`, fine},
		{download, "", "", `{"error":{}}`, fine},
		{planning, "", "", `{"error":{}}`, fine},

		{task, "", "", page, html},
		{planning, "", "Content-Type: Text/HTML; charset=utf-8", "Sign in", html},
		{"https://mcp.workfront.adobe.com/mcp", "", "", page, html},
		{download, "/login", "", page, html},
		{download, "", "", page, fine},
		{download, "/store", "Content-Disposition: inline", page, fine},
		{download, "/store", "Content-Type: application/octet-stream", page, fine},
		{task, "", "Content-Type: text/html", `{"data":{}}`, fine},
		{task, "", "Content-Type: text/html", "", fine},
	} {
		r := requestFor(t, request.Read, tt.path)
		resp := &http.Response{StatusCode: http.StatusOK, Header: http.Header{}, Request: r.Request}
		for line := range strings.Lines(tt.header) {
			name, value, _ := strings.Cut(strings.TrimSpace(line), ": ")
			resp.Header.Set(name, value)
		}
		if tt.redirect != "" {
			resp.Request = Request(t.Context(), t, http.MethodGet, Acme+tt.redirect, nil)
			resp.Request.Response = new(http.Response)
		}
		Equal(t, fmt.Sprintf("%q", tt), answer.FlawOf(r, resp, iotest.OneByteReader(strings.NewReader(tt.body))), tt.want)
	}
}

func TestWriteWithoutSuccessIsAFailure(t *testing.T) {
	for _, tt := range []struct {
		path, body string
		fails      bool
	}{
		{task, `{"data":{"ID":"1","success":false}}`, true},
		{"/attask/api/v22.0/batch", `{"data":[{"data":{"success":true}},{"data":{"success":false}}]}`, true},
		{"/attask/API/v22.0/task", `{"data":{"success":false}}`, true},
		{"https://workfront.adobe.io" + task, `{"data":{"success":false}}`, false},
		{task, `{"data":{"success":true}}`, false},
		{task, `{"data":{"success":null,"parameterValues":{"success":false}}}`, false},
		{planning, `{"data":{"success":false}}`, false},
	} {
		r := requestFor(t, request.Write, tt.path)
		resp := &http.Response{StatusCode: http.StatusOK, Request: r.Request}
		Equal(t, tt.body, answer.FlawOf(r, resp, strings.NewReader(tt.body)) != "", tt.fails)
	}
}

func TestOnlyAFailedWriteToTheCoreAPIIsSeenInAnAttachment(t *testing.T) {
	for _, tt := range []struct {
		path, body string
		fails      bool
	}{
		{task, `{"error":{"message":"no"}}`, true},
		{task, `{"data":{"success":false}}`, true},
		{task, `{"data":{}}`, false},
		{task, `{"data":`, false},
		{task, "<html><title>A report</title>", false},
		{planning, `{"error":{}}`, false},
	} {
		for _, mediaType := range []string{"", "application/json", "text/html"} {
			r := requestFor(t, request.Write, tt.path)
			header := http.Header{"Content-Disposition": {"inline;filename=f.txt"}, "Content-Type": {mediaType}}
			resp := &http.Response{StatusCode: http.StatusOK, Header: header, Request: r.Request}
			Equal(t, tt.body, answer.FlawOf(r, resp, strings.NewReader(tt.body)) != "", tt.fails)
		}
	}
}
