package call

import (
	"compress/gzip"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"

	. "github.com/workfrontauth/workfrontauth/internal/testkit"
)

func TestWhichBodyOfA200IsAFailure(t *testing.T) {
	const (
		batch, download, page = "/attask/api/v22.0/batch", "/document/download", "<html><title>Sign in</title>"
		failed, html, fine    = "its body reports an error", "it is an HTML page and not data, probably the sign-in page", ""
	)
	var zipped strings.Builder
	z := gzip.NewWriter(&zipped)
	fmt.Fprint(z, `{"error":{}}`)
	z.Close()

	for _, tt := range []struct{ path, redirect, header, body, want string }{
		{task, "", "", `{"error":{"message":"no"}}`, failed},
		{task, "", "", "\uFEFF {\"error\":\"no\"}", failed},
		{task, "", "", `{"data":[{"a":[1e999,"]}"]},{}],"more":1,"error":true}`, failed},
		{task, "", "Content-Encoding: gzip", zipped.String(), failed},
		{task, "", "Content-Type: text/html", `{"error":{}}`, failed},
		{task, task, "", `{"error":{}}`, failed},
		{batch, "", "", `{"data":[{"data":{}},{"error":{}}]}`, failed},
		{batch, "", "", `[{"data":{}},{"error":{}}]`, failed},
		{batch, "", "", `{"data":[{"data":{"error":1}},{"data":[{"error":1}],"error":null}]}`, fine},
		{task, "", "", `{"data":[{"error":{}}],"name":"error","errors":1,"error":null}`, fine},
		{task, "", "", `{"data":{"error":{}},"error":false}`, fine},
		{task, "", "", `{"data":[1,,`, fine},
		{task, "", "", `{"a" 1}`, fine},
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
		r, _, err := build(t, "", tt.path)
		resp := &http.Response{StatusCode: http.StatusOK, Header: http.Header{}, Request: Must(r, err)(t).Request}
		Equal(t, "set-up", addHeaders(resp.Header, tt.header), nil)
		if tt.redirect != "" {
			resp.Request = Request(t.Context(), t, http.MethodGet, Acme+tt.redirect, nil)
			resp.Request.Response = new(http.Response)
		}
		Equal(t, fmt.Sprintf("%q", tt), flawOf(r, resp, iotest.OneByteReader(strings.NewReader(tt.body))), tt.want)
	}
}
