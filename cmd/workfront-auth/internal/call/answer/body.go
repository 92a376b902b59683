package answer

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"errors"
	"io"
	"net/http"
	"net/url"
	"runtime/debug"
	"strings"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/content"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/request"
)

// BadJSON is the flaw of a body that may have broken off.
const BadJSON = "its JSON is cut short or malformed"

// FlawOf returns why the body of a 2xx does not show success, or "". It holds
// little of the body at a time, and may stop before its end.
func FlawOf(r *request.Request, resp *http.Response, body io.Reader) string {
	// A document may hold anything. But the answer to a write to the core API can
	// still show a failure, even as an attachment.
	isCore := r.OnTenant && hasCorePath(r.URL)
	isAttached := resp.Header.Get("Content-Disposition") != ""
	if resp.StatusCode/100 != 2 || isAttached && (r.Effect == request.Read || !isCore) {
		return ""
	}
	f := content.FormatOf(resp.Header.Get("Content-Type"))
	mustBeJSON := f.IsJSON() && !isAttached && resp.StatusCode != http.StatusPartialContent && !strings.HasPrefix(f.Charset, "utf-")
	switch strings.ToLower(resp.Header.Get("Content-Encoding")) { // It is set only if a -H has asked for one.
	case "gzip":
		if plain, err := gzip.NewReader(body); err == nil {
			body = plain
		}
	case "br", "compress", "deflate", "zstd":
		mustBeJSON = false
	}
	buffered := bufio.NewReaderSize(body, 64<<10)
	peeked, _ := buffered.Peek(512)
	start := string(peeked)

	isAPI := !r.OnTenant || isCore || strings.Contains(r.URL.Path+"/", "/api/")
	wasRedirected := resp.Request.Response != nil
	mediaType := cmp.Or(f.MediaType, http.DetectContentType(peeked))
	isPage := strings.Contains(mediaType, "html") && start != "" && !content.LooksLikeJSON(start) // Some servers call any text HTML.
	if isPage && !isAttached && (isAPI || wasRedirected) {
		return "it is an HTML page and not data, probably the sign-in page"
	}
	if !isCore || !hasCorePath(resp.Request.URL) || !mustBeJSON && !content.LooksLikeJSON(start) {
		return ""
	}

	_, _ = buffered.Discard(len(start) - len(strings.TrimLeft(start, "\uFEFF")))
	d := content.NewDecoder(&frugalReader{Reader: buffered})
	switch failed, err := envelopeOf(r).showsFailure(d, ""); {
	case failed:
		return "its body reports an error"
	case !mustBeJSON, errors.Is(err, io.EOF), err == nil && content.AtEnd(d): // An empty body is no fault.
		return ""
	}
	return BadJSON
}

// hasCorePath reports whether u has the core API's path in any letter case, as one of Workfront's
// guides has /attask/API. The library is stricter, because its test can make a write count as a read.
func hasCorePath(u *url.URL) bool {
	return strings.Contains(strings.ToLower(u.EscapedPath()), "/attask/api")
}

// A frugalReader keeps a decoder's memory to twice its longest value. The decoder
// doubles its buffer until a value fits, and the buffers that it has outgrown would add up.
type frugalReader struct {
	io.Reader
	largest int
}

func (r *frugalReader) Read(p []byte) (int, error) {
	if len(p) > max(r.largest, 1<<20) {
		r.largest = len(p) + len(p)/2
		debug.FreeOSMemory()
	}
	return r.Reader.Read(p)
}
