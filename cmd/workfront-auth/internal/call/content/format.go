// Package content has what both a request and its answer need to know of media types and JSON.
package content

import (
	"mime"
	"strings"
)

// The media types of text that the command looks into.
const (
	FormType = "application/x-www-form-urlencoded"
	JSONType = "application/json"
)

// A Format is what a Content-Type header says of the data.
type Format struct {
	MediaType string
	Charset   string // "" for UTF-8
}

// FormatOf returns the Format that a Content-Type header names.
func FormatOf(contentType string) Format {
	mediaType, _, _ := strings.Cut(strings.ToLower(contentType), ";")
	_, params, _ := mime.ParseMediaType(strings.ToLower(contentType)) // a malformed one names no charset
	f := Format{strings.TrimSpace(mediaType), params["charset"]}
	if f.Charset == "utf-8" || f.Charset == "utf8" {
		f.Charset = ""
	}
	return f
}

// IsJSON reports whether data in this format is JSON.
func (f Format) IsJSON() bool {
	return f.MediaType == JSONType || strings.HasSuffix(f.MediaType, "+json")
}

// IsText reports whether data in this format is looked into. Other data goes byte for byte.
func (f Format) IsText() bool { return f.IsJSON() || f.MediaType == FormType }
