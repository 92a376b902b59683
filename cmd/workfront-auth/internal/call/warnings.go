package call

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/url"
	"slices"
	"strings"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/request"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/senttokens"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/variables"
	"github.com/workfrontauth/workfrontauth/internal/credential/sunset"
	"github.com/workfrontauth/workfrontauth/internal/layer/doubt"
	"github.com/workfrontauth/workfrontauth/internal/layer/signin"
)

// unprinted are the library's warnings that the command leaves out. It tells of the
// first three in its own way. A sessionID can only be one that its user has just typed.
var unprinted = []string{sunset.Notice, doubt.Warning, signin.Warning, sunset.OwnSession}

// asVariables puts the command's variables in place of the fields that they set.
var asVariables = strings.NewReplacer("Config.TokenCache", "WORKFRONT_TOKEN_CACHE_DIR", "Config.Domain", "WORKFRONT_DOMAIN")

// warnings is a [slog.Handler] that prints the library's warnings, one to a line.
type warnings struct {
	stderr io.Writer
	sent   *senttokens.Recorder
}

func (warnings) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelWarn }

func (w warnings) WithAttrs([]slog.Attr) slog.Handler { return w } // They name only the tenant and the kind of credential.
func (w warnings) WithGroup(string) slog.Handler      { return w }

func (w warnings) Handle(_ context.Context, r slog.Record) error {
	if slices.ContainsFunc(unprinted, func(text string) bool { return strings.HasSuffix(r.Message, text) }) {
		return nil
	}
	line := asVariables.Replace(r.Message)
	for attr := range r.Attrs {
		if attr.Key == "path" {
			attr = slog.String(attr.Key, printablePath(&url.URL{Path: attr.Value.String()}))
		}
		line += "; " + attr.String()
	}
	warn(w.stderr, w.sent.Redact(withoutPrefix(line)))
	return nil
}

func warn(stderr io.Writer, text string) { fmt.Fprintln(stderr, "workfront-auth: warning:", text) }

// cutOffNotice returns the warnings for a JWT application. They are given only to
// a person at a terminal, or if a misspelt or empty variable suggests that the move
// to Server-to-Server has failed. Otherwise cron would mail them after each success.
func cutOffNotice(cfg workfrontauth.Config, stderr io.Writer) (lines []string) {
	if !request.HasJWTApplication(cfg) {
		return nil
	}
	for _, m := range variables.Misspellings() {
		if m.IsAdobes {
			lines = append(lines, m.Note)
		}
	}
	if lines == nil && !isTerminal(stderr) {
		return nil
	}
	return append(lines, sunset.Notice)
}
