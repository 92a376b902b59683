package keyfile

import (
	"encoding/hex"
	"html"
	"regexp"
	"strings"

	"github.com/workfrontauth/workfrontauth/internal/credential/pasted"
)

// maxLayers is the number of times that base64, or escapes, may have been applied.
const maxLayers = 4

// A block is one binary object from the input.
type block struct {
	der     []byte
	label   string // from its BEGIN line, if it had one
	dekInfo string // the cipher and IV of a legacy encrypted key
}

var (
	// lineBreak matches the ways to spell white space in JSON, shells,
	// PowerShell and HTML.
	lineBreak = regexp.MustCompile(`\\+[nrt]|` + "`[nr]" + `|<br */?>`)
	// formValue matches a URL-encoded text, in which "+" may be a space.
	formValue = regexp.MustCompile(`^[\w+.~*-]*%[\w+.~*%-]+$`)
	// charCode matches a byte given by its number, as in a URL or JSON.
	charCode     = regexp.MustCompile(`(?:%|\\+u00|\\+x)[[:xdigit:]]{2}`)
	escapedSlash = regexp.MustCompile(`\\+/`)
	// noise is what word processors and wide encodings leave behind.
	noise = strings.NewReplacer("\x00", "", "\u00A0", " ", "–", "--", "—", "--")

	boundary = regexp.MustCompile(`--\s*(BEGIN|END)([A-Z0-9\s+#]*)`)
	dekInfo  = regexp.MustCompile(`DEK-Info:\s*(AES-\d+-CBC,[[:xdigit:]]{32}|[\w-]+,[[:xdigit:]]{16})`)
	// bareBase64 matches long lines of base64 and one short last line.
	bareBase64 = regexp.MustCompile(`(?:[\w+/-]{24,}[\s"',>#\\]*)+[\w+/-]*`)
)

// unwrap returns the binary objects in data, under at most so many layers of
// base64.
func unwrap(data []byte, layers int) []block {
	if isDER(data) {
		return []block{{der: data}}
	}
	if layers == 0 {
		return nil
	}
	s := pasted.Decode(data)
	for range maxLayers {
		before := s
		if s = unescape(s); s == before {
			break
		}
	}
	blocks := armored(s)
	if blocks == nil {
		for _, run := range bareBase64.FindAllString(s, -1) {
			blocks = append(blocks, unwrap(pasted.FromAnyBase64(run), layers-1)...)
		}
	}
	return blocks
}

// isDER reports whether data starts as a SEQUENCE that cannot be text: one
// whose length is in long form, or that opens with a version or a SEQUENCE.
func isDER(data []byte) bool {
	return len(data) > 4 && data[0] == 0x30 &&
		(0x80 <= data[1] && data[1] <= 0x83 || data[2] == 0x02 || data[2] == 0x30 && data[4] == 0x06)
}

// unescape undoes one layer of every kind of escape.
func unescape(s string) string {
	if formValue.MatchString(pasted.Trim(s)) && !strings.Contains(s, "%20") {
		s = strings.ReplaceAll(s, "+", " ")
	}
	s = charCode.ReplaceAllStringFunc(s, func(code string) string {
		b, _ := hex.DecodeString(code[len(code)-2:]) // the pattern ends in two hex digits
		return string(b)
	})
	s = escapedSlash.ReplaceAllString(noise.Replace(html.UnescapeString(s)), "/")
	return lineBreak.ReplaceAllString(s, "\n")
}

// armored returns the PEM blocks in s. Unlike encoding/pem it needs no line
// breaks, and no END line after the last block.
func armored(s string) (blocks []block) {
	marks := boundary.FindAllStringSubmatchIndex(s, -1)
	for i, m := range marks {
		if s[m[2]:m[3]] != "BEGIN" {
			continue
		}
		b, body := block{label: s[m[4]:m[5]]}, s[m[1]:]
		if i+1 < len(marks) {
			body = s[m[1]:marks[i+1][0]]
		}
		if h := dekInfo.FindStringSubmatchIndex(body); h != nil {
			b.dekInfo, body = body[h[2]:h[3]], body[h[1]:]
		}
		b.der = pasted.FromBase64(body)
		blocks = append(blocks, b)
	}
	return blocks
}
