package call

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/flags"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/request"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/output"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/variables"
)

// A job is a request that is ready to be sent.
type job struct {
	cfg     workfrontauth.Config
	request *request.Request
	file    *output.Destination // nil for standard output
}

func (j *job) reads() bool { return j.request.Effect == request.Read }

func (j *job) savesToFile() bool { return j.file != nil && j.file.Stream == nil }

// prepare does all that comes before the sending.
func prepare(ctx context.Context, opts flags.Options, stdin io.Reader) (*job, error) {
	cfg, err := variables.Config()
	if err != nil && (!opts.DryRun || cfg.BaseURL() == "") { // A dry run needs no credential.
		return nil, err
	}
	r, err := request.Build(ctx, opts, cfg, stdin)
	if err != nil {
		return nil, err
	}
	j := &job{cfg: cfg, request: r}
	if opts.DryRun || slices.Contains([]string{"", "-", "/dev/stdout"}, opts.Output) {
		return j, nil
	}
	file, err := output.Open(ctx, opts.Output)
	if errors.Is(err, fs.ErrPermission) {
		err = fmt.Errorf("%s; both it and its folder must be writable", withoutPath(err).Error())
	}
	if err != nil {
		return nil, exit.Misused("cannot write the file for -o: " + withoutPath(err).Error())
	}
	j.file = &file
	return j, nil
}
