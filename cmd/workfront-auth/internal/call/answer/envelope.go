package answer

import (
	"path"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/request"
)

// An envelope lists the places in an answer that can show a failure, such as
// ".data[].error". An error there is anything but null or false. A success must not be false.
type envelope []string

func envelopeOf(r *request.Request) (places envelope) {
	entries := []string{""}
	if strings.EqualFold(path.Base(r.URL.Path), "batch") {
		entries = append(entries, ".data[]", "[]")
	}
	for _, entry := range entries {
		if places = append(places, entry+".error"); r.Effect != request.Read {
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
