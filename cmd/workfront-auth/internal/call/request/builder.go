package request

import (
	"context"
	"io"
	"os"
	"slices"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/flags"
)

// A builder turns options into a request.
type builder struct {
	flags.Options
	ctx   context.Context
	stdin io.Reader

	warnings []string // what may be a mistake
	files    []*os.File
}

func (b *builder) warn(text string) {
	if !slices.Contains(b.warnings, text) {
		b.warnings = append(b.warnings, text)
	}
}
