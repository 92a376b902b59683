// Package call is the command of that name. It sends what its user meant, or it
// sends nothing and says why. Its exit status never claims more than it knows.
//
// Package flags reads the arguments, and package request makes a request of them.
// This package sends that, retries it and passes the body of its response on.
// Package answer gives the verdict.
//
// The arguments may hold a secret, so errors and warnings quote little of them. A
// failed call names its method, and its path up to the first sign of a parameter.
// The file of -o is named if another program seems to have it open.
package call

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/flags"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
)

// Run runs the command. Its error is for [exit.Status], or is [flag.ErrHelp].
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) error {
	opts, err := flags.Parse(args)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, opts.Timeout, fmt.Errorf("the -timeout of %v has passed", opts.Timeout))
	defer cancel()

	status, err := run(ctx, opts, stdin, stdout, stderr)
	if opts.DryRun || exit.Status(err) == exit.Misuse {
		return err
	}
	if failure := writeOut(ctx, opts.WriteOut, stdout, status); failure != nil {
		warn(stderr, "cannot print the text of -w: "+failure.Error()) // The exit status is about the call.
	}
	return err
}

// run makes the call. The status is that of its answer, or 0.
func run(ctx context.Context, opts flags.Options, stdin io.Reader, stdout, stderr io.Writer) (status int, err error) {
	j, err := within(ctx, func() (*job, error) { return prepare(ctx, opts, stdin) })
	if err != nil && ctx.Err() != nil {
		return 0, fmt.Errorf("preparing the request: %w; nothing was sent", err)
	} else if err != nil {
		return 0, err
	}
	for _, text := range append(cutOffNotice(j.cfg, stderr), j.request.Warnings...) {
		warn(stderr, text)
	}
	if opts.DryRun {
		_, err := within(ctx, func() (int, error) { return io.WriteString(stdout, j.request.Describe()) })
		return 0, err
	}

	s := newSender(j, stdout, stderr)
	ans, err := s.send(opts.Retries)
	if ans.excerpt != "" {
		fmt.Fprintf(stderr, "workfront-auth: %s: the server says: %s\n", s.label(), ans.excerpt)
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", s.label(), err)
	}
	return ans.Status, err
}

// writeOut prints the text of -w. It has a second to do so even if the -timeout has passed.
func writeOut(ctx context.Context, w flags.WriteOut, stdout io.Writer, status int) error {
	if w == "" {
		return nil
	}
	deadline, _ := ctx.Deadline()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), max(time.Until(deadline), time.Second))
	defer cancel()
	_, err := within(ctx, func() (int, error) { return io.WriteString(stdout, w.Expand(status)) })
	return err
}
