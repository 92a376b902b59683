// Package reply reads what a server answers to an exchange. Adobe does not
// document every reply, so every field is taken in any plausible form.
package reply

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"encoding/json"
	"html"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
)

// MaxSize is the most that is read of a reply.
const MaxSize = 1 << 20

// Read returns the body of resp, cut off at MaxSize. It undoes compression,
// which net/http leaves in place if middleware asked for it.
func Read(resp *http.Response) ([]byte, error) {
	body, err := io.ReadAll(io.LimitReader(resp.Body, MaxSize))
	if err != nil {
		return body, err
	}
	var plain io.Reader
	if gz, err := gzip.NewReader(bytes.NewReader(body)); err == nil {
		plain = gz
	} else if z, err := zlib.NewReader(bytes.NewReader(body)); err == nil && strings.EqualFold(resp.Header.Get("Content-Encoding"), "deflate") {
		plain = z
	} else {
		return body, nil
	}
	return io.ReadAll(io.LimitReader(plain, MaxSize))
}

var (
	htmlHeading = regexp.MustCompile(`(?is)<(?:title|h1)[^>]*>([^<]+)`)

	// Each of these has a pass of its own. As alternatives of one pattern, they would
	// search to the end of the page again for each element that is never closed.
	htmlMarkup = []*regexp.Regexp{
		regexp.MustCompile(`(?is)<script.*?</script>`),
		regexp.MustCompile(`(?is)<style.*?</style>`),
		regexp.MustCompile(`<[^>]*>`),
	}
)

// Message returns the server's own explanation of a failure, or "". It may
// hold anything that the server echoed.
//
// A body of no known form is the message only if quoteUnknown is set. That is
// unsafe for a successful reply, which may hold a token in some other shape.
func Message(body []byte, quoteUnknown bool) string {
	if fields := object(body); fields != nil {
		return messageIn(fields)
	}
	if heading := htmlHeading.FindSubmatch(body); heading != nil {
		return html.UnescapeString(string(heading[1]))
	}
	switch {
	case !quoteUnknown:
		return ""
	case IsPage(body):
		for _, markup := range htmlMarkup {
			body = markup.ReplaceAll(body, []byte(" "))
		}
		return html.UnescapeString(string(body))
	}
	return string(body)
}

// messageIn is [Message] for a JSON object. It quotes only the fields that it knows,
// since any other may hold a gateway's own token.
func messageIn(fields map[string]json.RawMessage) string {
	join := func(parts ...string) string {
		return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), ": ")
	}
	nested, title := object(fields["error"]), text(fields["title"])
	message := join(text(fields["error"]), text(fields["error_description"]), text(fields["message"]), text(nested["message"]),
		text(object(fields["fault"])["faultstring"]), title, text(fields["detail"]))
	if message == title { // A title alone says little, so the kind of error goes with it.
		return join(text(fields["type"])+text(nested["class"]), title)
	}
	return message
}

// IsPage reports whether body is markup, such as a web page. Its Content-Type
// would not tell, since some servers call any text HTML.
func IsPage(body []byte) bool {
	return bytes.HasPrefix(bytes.TrimLeft(body, "\uFEFF \t\r\n"), []byte("<")) || bytes.Contains(body, []byte("<html")) && !json.Valid(body)
}

// Code returns the OAuth 2.0 error code in body, or "".
func Code(body []byte) string {
	return text(object(body)["error"])
}

// HasError reports whether body is a JSON object with an "error" that is neither null nor false.
func HasError(body []byte) bool {
	return !slices.Contains([]string{"", "null", "false"}, string(object(body)["error"]))
}

// object returns the fields of a JSON object, or nil for anything else.
func object(data []byte) (fields map[string]json.RawMessage) {
	if json.Unmarshal(bytes.TrimPrefix(data, []byte("\uFEFF")), &fields) != nil {
		return nil
	}
	return fields
}

// text returns the value of a JSON string, or "" for anything else.
func text(raw json.RawMessage) (s string) {
	if json.Unmarshal(raw, &s) != nil {
		return ""
	}
	return s
}
