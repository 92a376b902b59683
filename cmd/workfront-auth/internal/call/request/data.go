package request

import (
	"io"
	"strings"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/content"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/flags"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
)

// transcoderFor returns the way to read a file that is sent in the format f, which is text.
func transcoderFor(f content.Format) transcoder {
	switch {
	case strings.HasPrefix(f.Charset, "utf-"):
		return asItIs
	case f.Charset != "":
		return asLegacyText
	}
	return asText
}

// addData puts the values of -d and --data-urlencode in the body. With -G, it
// returns them for the query instead.
func (b *builder) addData(r *Request) (forQuery []chunk, err error) {
	_, isGiven := r.Header["Content-Type"]
	isGiven = isGiven && !b.Get
	f := content.Format{MediaType: content.FormType}
	if isGiven {
		f = content.FormatOf(r.Header.Get("Content-Type"))
	}
	if !f.IsText() {
		return nil, b.addBytes(r)
	}
	chunks := make([]chunk, len(b.Data))
	for i, d := range b.Data {
		if chunks[i], err = b.chunkOf(d, transcoderFor(f)); err != nil {
			return nil, err
		}
	}
	if r.data = join(chunks); !isGiven && content.LooksLikeJSON(r.data) {
		f.MediaType = content.JSONType
	}

	if isNoForm(r.data) && !f.IsJSON() && chunks[0].source != encoded {
		b.warn(noFormWarning)
	}
	switch {
	case f.IsJSON() && (b.Get || len(chunks) > 1 || chunks[0].source == encoded):
		return nil, exit.Misused("JSON must be the whole body, in one -d; put other parameters in the path, or send it all with --data-urlencode 'updates=…'")
	case b.Get:
		r.data = ""
		return chunks, nil
	case f.MediaType == content.FormType:
		if err := b.vet(chunks, f.Charset == "", r.IsCore()); err != nil {
			return nil, err
		}
		r.data = formEncoding.escape(r.data)
	}
	if !isGiven {
		r.Header.Set("Content-Type", f.MediaType)
	}
	r.format = f
	r.setBody(sectionOf(r.data))
	return nil, nil
}

// addBytes makes a body that goes byte for byte, and notes how it starts.
func (b *builder) addBytes(r *Request) error {
	var sections []*io.SectionReader
	for _, d := range b.Data {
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

func (b *builder) sectionFor(d flags.Datum) (*io.SectionReader, error) {
	if file, isFile := strings.CutPrefix(d.Text, "@"); isFile && !d.Encode {
		return b.readBytes("-d", file)
	}
	c, err := b.chunkOf(d, asItIs)
	return sectionOf(c.text), err
}

// chunkOf reads and encodes a datum as its flag asks.
func (b *builder) chunkOf(d flags.Datum, toText transcoder) (c chunk, err error) {
	if !d.Encode {
		if file, isFile := strings.CutPrefix(d.Text, "@"); isFile {
			text, err := b.readText("-d", file, toText)
			return chunk{text, saved}, err
		}
		return chunk{d.Text, typed}, nil
	}

	name, value, isPair := strings.Cut(d.Text, "=")
	if before, file, isFile := strings.Cut(d.Text, "@"); !isPair && isFile {
		name = before
		value, err = b.readText("--data-urlencode", file, toText)
	} else if !isPair {
		name, value = "", d.Text
	}
	if name != "" {
		name = nameEncoding.escape(name) + "="
	}
	return chunk{name + valueEncoding.escape(value), encoded}, err
}
