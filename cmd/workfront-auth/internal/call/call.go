// Package call is the command of that name. It sends what its user meant, or it
// sends nothing and says why. Its exit status never claims more than it knows.
//
// It works in three steps. It turns the arguments into a [request], sends that,
// and judges the [answer] by the request's [effect]. It knows Workfront's
// envelope, and none of its objects.
//
// No error or warning quotes a value from the arguments, which may hold a secret.
package call

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/output"
	"github.com/workfrontauth/workfrontauth/internal/fault"
)

// Usage is the command's help.
const Usage = `Usage: workfront-auth call [flags] PATH

Sends one request, and writes the response's body to standard output. PATH is a
path on the tenant, such as /attask/api/v22.0/project/count, or a whole URL.
With a Server-to-Server credential, the URL may be on the Approvals or MCP host.

These flags may come before or after PATH. A FILE of - is standard input.
  -X, --request METHOD         the default is GET, or POST if there is a body
  -H, --header 'Name: value'   add a header, or with @FILE those in a file
  --data-urlencode name=value  add a parameter, whatever its value holds
  --data-urlencode name@FILE   the same, with the text of a file
  -d, --data DATA              send JSON or an encoded form, or with @FILE a file
  -G, --get                    put the parameters in the query, not in a form
  -F, --form name=@FILE        upload a file, or with name=value add a field
  -o, --output FILE            replace FILE, but only by a whole, successful answer
  -w, --write-out FORMAT       then print FORMAT, in which %{http_code} is the status
  --retry N                    make the call up to N more times after an outage
  --dry-run                    print the request, and send nothing
  -timeout 90s                 the most time for the whole call (default 15m)

The exit status is 0 for success, 2 for misuse, 3 for a write that may have been
applied in whole or in part, and 1 for any other failure.
`

// Run runs the command. Its error is for [exit.Status], or is [flag.ErrHelp].
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) error {
	opts, err := parse(args)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, opts.timeout, fmt.Errorf("the -timeout of %v has passed", opts.timeout))
	defer cancel()

	status, err := run(ctx, opts, stdin, stdout, stderr)
	if opts.dryRun || exit.Status(err) == exit.Misuse {
		return err
	}
	if failure := opts.writeOut.print(ctx, stdout, status); failure != nil {
		warn(stderr, "cannot print the text of -w: "+failure.Error()) // The exit status is about the call.
	}
	return err
}

// run makes the call. The status is that of its answer, or 0.
func run(ctx context.Context, opts options, stdin io.Reader, stdout, stderr io.Writer) (status int, err error) {
	j, err := within(ctx, func() (*job, error) { return prepare(ctx, opts, stdin) })
	if err != nil && ctx.Err() != nil {
		return 0, fmt.Errorf("preparing the request: %w; nothing was sent", err)
	} else if err != nil {
		return 0, err
	}
	for _, text := range append(cutOffNotice(j.cfg, stderr), j.warnings...) {
		warn(stderr, text)
	}
	if opts.dryRun {
		_, err := within(ctx, func() (int, error) { return io.WriteString(stdout, j.request.describe()) })
		return 0, err
	}

	ans, err := newSender(j, stdout, stderr).send(opts.retries)
	if ans.excerpt != "" {
		fmt.Fprintln(stderr, "workfront-auth: the server says:", ans.excerpt)
	}
	return ans.status, err
}

// A job is a request that is ready to be sent.
type job struct {
	cfg      workfrontauth.Config
	request  *request
	effect   effect
	warnings []string
	file     *output.Destination // nil for standard output
}

func (j *job) savesToFile() bool { return j.file != nil && j.file.Stream == nil }

// prepare does all that comes before the sending.
func prepare(ctx context.Context, opts options, stdin io.Reader) (*job, error) {
	cfg, err := workfrontauth.ConfigFromEnv()
	if err != nil && (!opts.dryRun || cfg.BaseURL() == "") { // A dry run needs no credential.
		return nil, err
	}
	b := &builder{options: opts, ctx: ctx, stdin: stdin}
	r, err := b.build(cfg)
	if err != nil {
		return nil, err
	}
	j := &job{cfg: cfg, request: r, effect: effectOf(r), warnings: b.warnings}
	if opts.dryRun || slices.Contains([]string{"", "-", "/dev/stdout"}, opts.output) {
		return j, nil
	}
	file, err := output.Open(ctx, opts.output)
	if errors.Is(err, fs.ErrPermission) {
		err = fmt.Errorf("%s; both it and its folder must be writable", withoutPath(err).Error())
	}
	if err != nil {
		return nil, misuse("cannot write the file for -o: " + withoutPath(err).Error())
	}
	j.file = &file
	return j, nil
}

// withoutPath returns the cause of an error that quotes a path.
func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	} else if linkErr, ok := errors.AsType[*os.LinkError](err); ok {
		return linkErr.Err
	}
	return err
}

// within returns the results of f, or else why ctx has ended. A pipe may never
// deliver its input, or never take its output.
func within[T any](ctx context.Context, f func() (T, error)) (T, error) {
	value, err := fault.Within(ctx, f)
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return value, err
}

func misuse(text string) error { return exit.With(exit.Misuse, text) }
