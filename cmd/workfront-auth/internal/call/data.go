package call

import (
	"mime"
	"strings"
)

const formType, jsonType = "application/x-www-form-urlencoded", "application/json"

// A format is what a Content-Type header says of the data.
type format struct {
	mediaType string
	charset   string // unless it is UTF-8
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

// decoder returns the way to read a file that is sent in this format.
func (f format) decoder() decoder {
	switch {
	case !f.isJSON() && f.mediaType != formType, strings.HasPrefix(f.charset, "utf-"):
		return asBytes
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
	chunks := make([]chunk, len(b.data))
	for i, d := range b.data {
		if chunks[i], err = b.chunkOf(d, f.decoder()); err != nil {
			return nil, err
		}
	}
	if r.data = join(chunks); !isGiven && looksLikeJSON(r.data) {
		f.mediaType = jsonType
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
		r.data = escape(r.data, badInForm)
		r.fields = decode(r.data)
	}
	if !isGiven {
		r.Header.Set("Content-Type", f.mediaType)
	}
	r.setBody(sectionOf(r.data))
	return nil, nil
}

// chunkOf reads and encodes a datum as its flag asks.
func (b *builder) chunkOf(d datum, decode decoder) (c chunk, err error) {
	if !d.encode {
		if file, isFile := strings.CutPrefix(d.text, "@"); isFile {
			text, err := b.read("-d", file, decode)
			return chunk{text, saved}, err
		}
		return chunk{d.text, typed}, nil
	}

	name, value, isPair := strings.Cut(d.text, "=")
	if before, file, isFile := strings.Cut(d.text, "@"); !isPair && isFile {
		name = before
		value, err = b.read("--data-urlencode", file, decode)
	} else if !isPair {
		name, value = "", d.text
	}
	if name != "" {
		name = escape(name, badInName) + "="
	}
	return chunk{name + escapeAll(value), encoded}, err
}
