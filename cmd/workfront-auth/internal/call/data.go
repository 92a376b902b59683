package call

import (
	"io"
	"mime"
	"strings"
)

const formType, jsonType = "application/x-www-form-urlencoded", "application/json"

// A format is what a Content-Type header says of the data.
type format struct {
	mediaType string
	charset   string // "" for UTF-8
}

func formatOf(contentType string) format {
	mediaType, _, _ := strings.Cut(strings.ToLower(contentType), ";")
	_, params, _ := mime.ParseMediaType(strings.ToLower(contentType)) // a malformed one names no charset
	f := format{strings.TrimSpace(mediaType), params["charset"]}
	if f.charset == "utf-8" || f.charset == "utf8" {
		f.charset = ""
	}
	return f
}

func (f format) isJSON() bool {
	return f.mediaType == jsonType || strings.HasSuffix(f.mediaType, "+json")
}

// isText reports whether data in this format is looked into. Other data goes byte for byte.
func (f format) isText() bool { return f.isJSON() || f.mediaType == formType }

// transcoder returns the way to read a file that is sent in this format, which is text.
func (f format) transcoder() transcoder {
	switch {
	case strings.HasPrefix(f.charset, "utf-"):
		return asItIs
	case f.charset != "":
		return asLegacyText
	}
	return asText
}

// addData puts the values of -d and --data-urlencode in the body. With -G, it
// returns them for the query instead.
func (b *builder) addData(r *request) (forQuery []chunk, err error) {
	_, isGiven := r.Header["Content-Type"]
	isGiven = isGiven && !b.get
	f := format{mediaType: formType}
	if isGiven {
		f = formatOf(r.Header.Get("Content-Type"))
	}
	if !f.isText() {
		return nil, b.addBytes(r)
	}
	chunks := make([]chunk, len(b.data))
	for i, d := range b.data {
		if chunks[i], err = b.chunkOf(d, f.transcoder()); err != nil {
			return nil, err
		}
	}
	if r.data = join(chunks); !isGiven && looksLikeJSON(r.data) {
		f.mediaType = jsonType
	}

	if isNoForm(r.data) && !f.isJSON() && chunks[0].source != encoded {
		b.warn(noFormWarning)
	}
	switch {
	case f.isJSON() && (b.get || len(chunks) > 1 || chunks[0].source == encoded):
		return nil, misuse("JSON must be the whole body, in one -d; put other parameters in the path, or send it all with --data-urlencode 'updates=…'")
	case b.get:
		r.data = ""
		return chunks, nil
	case f.mediaType == formType:
		if err := b.vet(chunks, f.charset == "", r.isCore()); err != nil {
			return nil, err
		}
		r.data = formEncoding.escape(r.data)
	}
	if !isGiven {
		r.Header.Set("Content-Type", f.mediaType)
	}
	r.format = f
	r.setBody(sectionOf(r.data))
	return nil, nil
}

// addBytes makes a body that goes byte for byte, and notes how it starts.
func (b *builder) addBytes(r *request) error {
	var sections []*io.SectionReader
	for _, d := range b.data {
		section, err := b.sectionFor(d)
		if err != nil {
			return err
		}
		sections = append(sections, sectionOf("&"), section)
	}
	r.setBody(sections[1:]...)
	start, err := io.ReadAll(io.LimitReader(concat(sections[1:]), 1<<20))
	if err != nil {
		return unreadable("-d", err)
	}
	r.data, r.isPartial = string(start), int64(len(start)) < r.ContentLength
	return nil
}

func (b *builder) sectionFor(d datum) (*io.SectionReader, error) {
	if file, isFile := strings.CutPrefix(d.text, "@"); isFile && !d.encode {
		return b.readBytes("-d", file)
	}
	c, err := b.chunkOf(d, asItIs)
	return sectionOf(c.text), err
}

// chunkOf reads and encodes a datum as its flag asks.
func (b *builder) chunkOf(d datum, toText transcoder) (c chunk, err error) {
	if !d.encode {
		if file, isFile := strings.CutPrefix(d.text, "@"); isFile {
			text, err := b.readText("-d", file, toText)
			return chunk{text, saved}, err
		}
		return chunk{d.text, typed}, nil
	}

	name, value, isPair := strings.Cut(d.text, "=")
	if before, file, isFile := strings.Cut(d.text, "@"); !isPair && isFile {
		name = before
		value, err = b.readText("--data-urlencode", file, toText)
	} else if !isPair {
		name, value = "", d.text
	}
	if name != "" {
		name = nameEncoding.escape(name) + "="
	}
	return chunk{name + valueEncoding.escape(value), encoded}, err
}
