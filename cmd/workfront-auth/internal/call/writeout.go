package call

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"
)

// A writeOut is the format of -w.
type writeOut string

var (
	// writeOutPart matches what curl gives a meaning to. That includes %{name} and %header{name}.
	writeOutPart = regexp.MustCompile(`(?s)%%|\\.|%[a-z]*\{[^}]*\}?`)

	writeOutEscapes = map[string]string{"%%": "%", `\n`: "\n", `\r`: "\r", `\t`: "\t"}
)

const httpCode = "%{http_code}"

func parseWriteOut(format string) (writeOut, error) {
	if strings.HasPrefix(format, "@") {
		return "", misuse("-w takes the format itself, and not a file")
	}
	for _, part := range writeOutPart.FindAllString(format, -1) {
		if part[0] == '%' && part != "%%" && part != httpCode {
			return "", misuse("-w knows no variable but " + httpCode)
		}
	}
	return writeOut(format), nil
}

// expand returns the text for a status, which is 0 if there was no answer.
func (w writeOut) expand(status int) string {
	return writeOutPart.ReplaceAllStringFunc(string(w), func(part string) string {
		if part == httpCode {
			return fmt.Sprintf("%03d", status)
		}
		return cmp.Or(writeOutEscapes[part], part)
	})
}

// print writes that text. It has a second to do so even if the -timeout has passed.
func (w writeOut) print(ctx context.Context, stdout io.Writer, status int) error {
	if w == "" {
		return nil
	}
	deadline, _ := ctx.Deadline()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), max(time.Until(deadline), time.Second))
	defer cancel()
	_, err := within(ctx, func() (int, error) { return io.WriteString(stdout, w.expand(status)) })
	return err
}
