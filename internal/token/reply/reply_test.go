package reply_test

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/internal/token/reply"
)

func TestLifetime(t *testing.T) {
	const assumed = 15 * time.Minute
	for fields, want := range map[string]time.Duration{
		`"other":1`:                         assumed,
		`"expires_in":null`:                 assumed,
		`"expires_in":0`:                    assumed,
		`"expires_in":-5`:                   assumed,
		`"expires_in":1e-9`:                 assumed,
		`"expires_in":"soon"`:               assumed,
		`"expires_in":"NaN"`:                assumed,
		`"expires_in":{}`:                   assumed,
		`"expires_in":5`:                    5 * time.Second,
		`"expires_in":"120"`:                2 * time.Minute,
		`"expires_in":90.5`:                 90500 * time.Millisecond,
		`"expires_in":86400000`:             time.Hour,
		`"expires_in":99999999999999999999`: time.Hour,
		`"expires_in":1e999`:                time.Hour,
	} {
		issued := time.Now()
		token := reply.Parse([]byte(`{"access_token":"a",`+fields+`}`), issued, time.Hour)
		Equal(t, fields, token.Expiry.Sub(issued), want)
	}
}

func TestReadUndoesCompressionAndStopsAtOneMiB(t *testing.T) {
	for encoding, compress := range map[string]func(io.Writer) io.WriteCloser{
		"gzip":    func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) },
		"deflate": func(w io.Writer) io.WriteCloser { return zlib.NewWriter(w) },
	} {
		for _, body := range []string{`{"access_token":"a"}`, strings.Repeat("\n", 2*MiB)} {
			var packed bytes.Buffer
			w := compress(&packed)
			fmt.Fprint(w, body)
			w.Close()
			got := Must(reply.Read(&http.Response{Header: http.Header{"Content-Encoding": {encoding}}, Body: io.NopCloser(&packed)}))(t)
			Equal(t, encoding, string(got) == body[:min(len(body), MiB)], true)
		}
	}
	endless := strings.NewReader(strings.Repeat("\n", 2*MiB))
	Must(reply.Read(&http.Response{Body: io.NopCloser(endless)}))(t)
	Equal(t, "bytes left", endless.Len(), MiB)
}

func TestMessage(t *testing.T) {
	for body, want := range map[string]string{
		`{"error":"invalid_client","error_description":"no"}`:                               "invalid_client: no",
		`{"error":true,"type":"T","message":"bad JWT"}`:                                     "bad JWT",
		`{"error":{"class":"c"}}`:                                                           "c",
		`{"fault":{"faultstring":"no key","detail":{"errorcode":"private"}}}`:               "no key",
		`{"type":"about:blank","title":"Forbidden","detail":"no key","instance":"private"}`: "Forbidden: no key",
		`{"fault":"private","detail":{"token":"private"},"form":"private"}`:                 "",
		`{"type":"invalid_secret","title":"Bad Request"}`:                                   "invalid_secret: Bad Request",
		`<html><TITLE>A &amp; B</TITLE><p>more`:                                             "A & B",
		`a token in an unknown shape`:                                                       "",
	} {
		Equal(t, body, reply.Message([]byte(body), false), want)
	}
	Equal(t, "of a failure", reply.Message([]byte("plain words"), true), "plain words")
}

func TestMessageOfAPageLeavesOutItsMarkup(t *testing.T) {
	const page = "<p>a &amp;<SCRIPT>\nif (1<2) x</script>b<style\n>p>a{}</STYLE>c<style><script></script>d"
	Equal(t, "message", strings.Join(strings.Fields(reply.Message([]byte(page), true)), " "), "a & b c d")
}

// BenchmarkMessage shows that a page's time is in proportion to its size.
func BenchmarkMessage(b *testing.B) {
	for _, unit := range []string{"<style>", "<script><style></style>", "<style><script></script>", "<h1", "<"} {
		for _, size := range []int{40 << 10, MiB} {
			b.Run(fmt.Sprint(unit, size), func(b *testing.B) {
				page := bytes.Repeat([]byte(unit), size/len(unit))
				b.SetBytes(int64(len(page)))
				for b.Loop() {
					reply.Message(page, true)
				}
			})
		}
	}
}

func TestIsPage(t *testing.T) {
	for body, want := range map[string]bool{"\uFEFF\n<p>no": true, "Error: <html>no": true, `{"error":"<html>"}`: false, "a < b": false} {
		Equal(t, body, reply.IsPage([]byte(body)), want)
	}
}
