package call

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"errors"
	"io"
	"net/http"
	"path"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/workfrontauth/workfrontauth/internal/request/intent"
)

// An answer is what decides the exit status of a request that got a response.
type answer struct {
	status int
	flaw   string // what is wrong with its body, if anything

	excerpt    string // the start of a failure's body, if standard output did not get that
	mayRefetch bool   // whether the body broke off before any of it was passed on for good
}

const badJSON = "its JSON is cut short or malformed"

// flawOf returns why the body of a 2xx does not show success, or "". It holds
// little of the body at a time, and may stop before its end.
func flawOf(r *request, e effect, resp *http.Response, body io.Reader) string {
	// A document may hold anything. But the answer to a write to the core API can
	// still show a failure, even as an attachment.
	isAttached := resp.Header.Get("Content-Disposition") != ""
	if resp.StatusCode/100 != 2 || isAttached && (e == read || !r.isCore()) {
		return ""
	}
	f := formatOf(resp.Header.Get("Content-Type"))
	mustBeJSON := f.isJSON() && !isAttached && resp.StatusCode != http.StatusPartialContent && !strings.HasPrefix(f.charset, "utf-")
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

	isAPI := !r.onTenant || r.isCore() || strings.Contains(r.URL.Path+"/", "/api/")
	wasRedirected := resp.Request.Response != nil
	mediaType := cmp.Or(f.mediaType, http.DetectContentType(peeked))
	isPage := strings.Contains(mediaType, "html") && start != "" && !looksLikeJSON(start) // Some servers call any text HTML.
	if isPage && !isAttached && (isAPI || wasRedirected) {
		return "it is an HTML page and not data, probably the sign-in page"
	}
	if !r.isCore() || !intent.IsCore(resp.Request.URL) || !mustBeJSON && !looksLikeJSON(start) {
		return ""
	}

	_, _ = buffered.Discard(len(start) - len(strings.TrimLeft(start, "\uFEFF")))
	d := newDecoder(&frugalReader{Reader: buffered})
	switch failed, err := envelopeOf(r, e).showsFailure(d, ""); {
	case failed:
		return "its body reports an error"
	case !mustBeJSON, errors.Is(err, io.EOF), err == nil && atEnd(d): // An empty body is no fault.
		return ""
	}
	return badJSON
}

// An envelope lists the places in an answer that can show a failure, such as
// ".data[].error". An error there is anything but null or false. A success must not be false.
type envelope []string

func envelopeOf(r *request, e effect) (places envelope) {
	entries := []string{""}
	if strings.EqualFold(path.Base(r.URL.Path), "batch") {
		entries = append(entries, ".data[]", "[]")
	}
	for _, entry := range entries {
		if places = append(places, entry+".error"); e != read {
			places = append(places, entry+".data.success")
		}
	}
	return places
}

// showsFailure reads the JSON value that stands at a place. It goes no deeper than
// the places of the envelope do, and stops at the first failure.
func (places envelope) showsFailure(d *jsontext.Decoder, at string) (bool, error) {
	kind := d.PeekKind()
	switch isListed := slices.Contains(places, at); {
	case isListed && strings.HasSuffix(at, ".success") && kind == 'f', isListed && strings.HasSuffix(at, ".error") && kind != 'n' && kind != 'f' && kind != 0:
		return true, nil
	case !places.leadsInto(at, kind):
		return false, d.SkipValue()
	}
	_, _ = d.ReadToken() // the opening bracket
	for d.PeekKind() != '}' && d.PeekKind() != ']' {
		step := "[]"
		if kind == '{' {
			name, err := d.ReadToken()
			if err != nil {
				return false, err
			}
			step = "." + name.String()
		}
		if failed, err := places.showsFailure(d, at+step); failed || err != nil {
			return failed, err
		}
	}
	_, err := d.ReadToken()
	return false, err
}

// leadsInto reports whether the envelope has a place within a value of this kind.
func (places envelope) leadsInto(at string, kind jsontext.Kind) bool {
	return slices.ContainsFunc(places, func(place string) bool {
		rest, ok := strings.CutPrefix(place, at)
		return ok && (kind == '{' && strings.HasPrefix(rest, ".") || kind == '[' && strings.HasPrefix(rest, "["))
	})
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
