package flags

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
)

// A WriteOut is the format of -w.
type WriteOut string

var (
	// writeOutPart matches what curl gives a meaning to. That includes %{name} and %header{name}.
	writeOutPart = regexp.MustCompile(`(?s)%%|\\.|%[a-z]*\{[^}]*\}?`)

	writeOutEscapes = map[string]string{"%%": "%", `\n`: "\n", `\r`: "\r", `\t`: "\t"}
)

const httpCode = "%{http_code}"

func parseWriteOut(format string) (WriteOut, error) {
	if strings.HasPrefix(format, "@") {
		return "", exit.Misused("-w takes the format itself, and not a file")
	}
	for _, part := range writeOutPart.FindAllString(format, -1) {
		if part[0] == '%' && part != "%%" && part != httpCode {
			return "", exit.Misused("-w knows no variable but " + httpCode)
		}
	}
	return WriteOut(format), nil
}

// Expand returns the text for a status, which is 0 if there was no answer.
func (w WriteOut) Expand(status int) string {
	return writeOutPart.ReplaceAllStringFunc(string(w), func(part string) string {
		if part == httpCode {
			return fmt.Sprintf("%03d", status)
		}
		return cmp.Or(writeOutEscapes[part], part)
	})
}
