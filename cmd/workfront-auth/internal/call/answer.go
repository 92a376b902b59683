package call

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/workfrontauth/workfrontauth/internal/intent"
)

// An answer is what decides the exit status of a request that got a response.
type answer struct {
	status int
	flaw   string // what is wrong with its body, if anything
}

// flawOf returns why the body of a 2xx does not show success, or "". It holds
// little of the body at a time, and may stop before its end.
func flawOf(r *request, resp *http.Response, body io.Reader) string {
	if resp.StatusCode/100 != 2 || resp.Header.Get("Content-Disposition") != "" { // a document may hold anything
		return ""
	}
	if strings.EqualFold(resp.Header.Get("Content-Encoding"), "gzip") { // which a -H has asked for
		if plain, err := gzip.NewReader(body); err == nil {
			body = plain
		}
	}
	buffered := bufio.NewReader(body)
	peeked, _ := buffered.Peek(512)
	start := string(peeked)

	isAPI := !r.onTenant || r.isCore() || strings.Contains(r.URL.Path+"/", "/api/")
	wasRedirected := resp.Request.Response != nil
	mediaType := formatOf(cmp.Or(resp.Header.Get("Content-Type"), http.DetectContentType(peeked))).mediaType
	isPage := strings.Contains(mediaType, "html") && start != "" && !looksLikeJSON(start) // some servers call any text HTML
	if isPage && (isAPI || wasRedirected) {
		return "it is an HTML page and not data, probably the sign-in page"
	}
	if !r.isCore() || !intent.IsCore(resp.Request.URL) || !looksLikeJSON(start) {
		return ""
	}

	places := []string{".error"}
	if strings.EqualFold(path.Base(r.URL.Path), "batch") {
		places = append(places, ".data[].error", "[].error")
	}
	_, _ = buffered.Discard(strings.IndexByte(start, firstByte(start))) // any byte-order mark
	d := json.NewDecoder(buffered)
	d.UseNumber()
	if found, _ := isSet(d, "", places); found {
		return "its body reports an error"
	}
	return ""
}

// isSet reads the JSON value that stands at a place, such as ".data[]". It reports
// whether that has anything but null or false at one of the places.
func isSet(d *json.Decoder, at string, places []string) (bool, error) {
	token, err := d.Token()
	if slices.Contains(places, at) && token != nil && token != false {
		return true, nil
	}
	if _, opens := token.(json.Delim); !opens {
		return false, err
	}
	if !slices.ContainsFunc(places, func(place string) bool { return strings.HasPrefix(place, at) }) {
		return false, skipRest(d)
	}
	for d.More() {
		step := "[]"
		if token == json.Delim('{') {
			name, err := d.Token()
			if err != nil {
				return false, err
			}
			step = fmt.Sprint(".", name)
		}
		if found, err := isSet(d, at+step, places); found || err != nil {
			return found, err
		}
	}
	return false, skipRest(d)
}

// skipRest reads to the end of the object or list that d is in.
func skipRest(d *json.Decoder) error {
	for depth := 1; depth > 0; {
		switch token, err := d.Token(); {
		case err != nil:
			return err
		case token == json.Delim('{'), token == json.Delim('['):
			depth++
		case token == json.Delim('}'), token == json.Delim(']'):
			depth--
		}
	}
	return nil
}
