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
	"math"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"golang.org/x/oauth2"
)

const (
	// MaxSize is the most that is read of a reply.
	MaxSize = 1 << 20

	defaultLifetime = 15 * time.Minute
)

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

// Token returns the token in body, as issued at the given time, or nil if
// there is none that a header can carry. Its type is one word.
func Token(body []byte, issued time.Time, maxLifetime time.Duration) *oauth2.Token {
	fields := object(body)
	access := strings.TrimSpace(text(fields["access_token"]))
	if access == "" || strings.ContainsFunc(access, unicode.IsControl) {
		return nil
	}
	extra := make(map[string]any, len(fields)) // the type that Token.Extra reads
	for name, raw := range fields {
		var value any
		if json.Unmarshal(raw, &value) == nil {
			extra[name] = value
		}
	}
	life := lifetime(fields["expires_in"], maxLifetime)
	token := &oauth2.Token{
		AccessToken: access,
		TokenType:   strings.ReplaceAll(text(fields["token_type"]), " ", ""),
		ExpiresIn:   int64(life / time.Second),
		// Round(0) leaves only the wall clock, which runs on during a suspend.
		Expiry: issued.Round(0).Add(life),
	}
	return token.WithExtra(extra)
}

func lifetime(expiresIn json.RawMessage, maxLifetime time.Duration) time.Duration {
	// On an error ParseFloat returns 0, or an infinity for a number out of range.
	seconds, _ := strconv.ParseFloat(strings.Trim(string(expiresIn), `" `), 64)
	if math.IsNaN(seconds) || seconds < 1 {
		return defaultLifetime
	}
	return time.Duration(min(seconds, maxLifetime.Seconds()) * float64(time.Second))
}

var (
	htmlHeading = regexp.MustCompile(`(?is)<(?:title|h1)[^>]*>([^<]+)`)
	htmlMarkup  = regexp.MustCompile(`(?is)<script.*?</script>|<style.*?</style>|<[^>]*>`)
)

// Message returns the server's own explanation of a failure, or "". It may
// hold anything that the server echoed.
//
// A body of no known form is the message only if quoteUnknown is set. That is
// unsafe for a successful reply, which may hold a token in some other shape.
func Message(body []byte, quoteUnknown bool) string {
	if fields := object(body); fields != nil {
		nested := object(fields["error"])
		var parts []string
		for _, raw := range []json.RawMessage{fields["error"], fields["error_description"], fields["message"], nested["message"]} {
			if s := text(raw); s != "" {
				parts = append(parts, s)
			}
		}
		if parts == nil {
			return text(fields["type"]) + text(nested["class"])
		}
		return strings.Join(parts, ": ")
	}
	if heading := htmlHeading.FindSubmatch(body); heading != nil {
		return html.UnescapeString(string(heading[1]))
	}
	switch {
	case !quoteUnknown:
		return ""
	case bytes.HasPrefix(bytes.TrimSpace(body), []byte("<")):
		return html.UnescapeString(htmlMarkup.ReplaceAllString(string(body), " "))
	}
	return string(body)
}

// Code returns the OAuth 2.0 error code in body, or "".
func Code(body []byte) string {
	return text(object(body)["error"])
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
