package call

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/witness"
	"github.com/workfrontauth/workfrontauth/internal/doubt"
	"github.com/workfrontauth/workfrontauth/internal/sunset"
)

// warnings is a [slog.Handler] that prints the library's warnings, one to a line.
//
// It leaves out the two that the command gives in its own way. Those are the
// notice of the JWT applications' cut-off, and the warning of a write in doubt.
type warnings struct {
	stderr io.Writer
	seen   *witness.Witness
}

func (warnings) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelWarn }

func (w warnings) WithAttrs([]slog.Attr) slog.Handler { return w } // they name only the tenant
func (w warnings) WithGroup(string) slog.Handler      { return w }

func (w warnings) Handle(_ context.Context, r slog.Record) error {
	if strings.HasSuffix(r.Message, sunset.Notice) || r.Message == doubt.Warning {
		return nil
	}
	line := r.Message
	for attr := range r.Attrs {
		line += "; " + attr.String()
	}
	warn(w.stderr, w.seen.Redact(strings.ReplaceAll(line, "workfrontauth: ", "")))
	return nil
}

func warn(stderr io.Writer, text string) { fmt.Fprintln(stderr, "workfront-auth: warning:", text) }
