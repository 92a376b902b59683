package request

import (
	"cmp"
	"io"
	"mime"
	"mime/multipart"
	"net/textproto"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/content"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
)

// fileOption matches one of curl's options at the end of a part.
var fileOption = regexp.MustCompile(`(?s)^(.*); *(type|filename)=(.*)$`)

// addParts makes the body from the values of -F. Only what stands between the
// files is held in memory.
func (b *builder) addParts(r *Request) error {
	var (
		frame    strings.Builder // Writing to it cannot fail, so neither can w.
		w        = multipart.NewWriter(&frame)
		sections []*io.SectionReader
	)
	for _, part := range b.Parts {
		name, value, _ := strings.Cut(part, "=")
		if name == "" || name == part || strings.ContainsAny(name, "\r\n") {
			return exit.Misused("-F takes name=value or name=@file")
		}
		spec, isFile := strings.CutPrefix(value, "@")
		if !isFile {
			b.vetField(value)
			_ = w.WriteField(name, value)
			r.fields = append(r.fields, param{name, value})
			continue
		}
		path, fileName, mediaType := splitFile(spec)
		if !httpguts.ValidHeaderFieldValue(fileName + mediaType) {
			return exit.Misused("the name or the type of a file for -F has a control character; give it another with @file;filename=name")
		}
		file, err := b.readBytes("-F", path)
		if err != nil {
			return err
		}
		_, _ = w.CreatePart(textproto.MIMEHeader{"Content-Disposition": {multipart.FileContentDisposition(name, fileName)}, "Content-Type": {mediaType}})
		sections = append(sections, sectionOf(frame.String()), file)
		frame.Reset()
		r.uploads = append(r.uploads, upload{name, fileName, file.Size()})
	}
	_ = w.Close()

	mediaType := cmp.Or(content.FormatOf(r.Header.Get("Content-Type")).MediaType, "multipart/form-data")
	if !strings.HasPrefix(mediaType, "multipart/") {
		return exit.Misused("-F sends a multipart form; leave out the Content-Type header")
	}
	r.Header.Set("Content-Type", mediaType+"; boundary="+w.Boundary())
	r.setBody(append(sections, sectionOf(frame.String()))...)
	return nil
}

// splitFile reads what follows the @, such as a.tmp;filename=a.pdf;type=application/pdf.
func splitFile(spec string) (path, fileName, mediaType string) {
	given := map[string]string{}
	for m := fileOption.FindStringSubmatch(spec); m != nil; m = fileOption.FindStringSubmatch(spec) {
		spec, given[m[2]] = m[1], unquote(m[3])
	}
	path = unquote(spec)
	fileName = cmp.Or(given["filename"], filepath.Base(path))
	return path, fileName, cmp.Or(given["type"], content.FormatOf(mime.TypeByExtension(filepath.Ext(fileName))).MediaType, "application/octet-stream")
}

// unquote removes the double quotes that curl allows around a name.
func unquote(s string) string {
	if len(s) > 1 && s[0] == '"' && s[len(s)-1] == '"' {
		return s[1 : len(s)-1]
	}
	return s
}

// vetField warns of a value that seems to have been written for curl, which
// gives a meaning to a leading <, to quotes around it and to options after it.
func (b *builder) vetField(value string) {
	file, isFrom := strings.CutPrefix(value, "<")
	if _, err := os.Stat(file); isFrom && err == nil || unquote(value) != value || fileOption.MatchString(value) {
		b.warn("-F sends a value just as it is, where curl would read a file for its <, or drop its quotes or its ;type=")
	}
}
