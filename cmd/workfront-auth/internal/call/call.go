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
	"fmt"
	"io"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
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

	cfg, err := workfrontauth.ConfigFromEnv()
	if err != nil && (!opts.dryRun || cfg.BaseURL() == "") { // a dry run needs no credential
		return err
	}
	b := &builder{options: opts, ctx: ctx, stdin: stdin}
	defer b.close()
	req, err := b.build(cfg)
	if err != nil {
		return err
	}
	for _, text := range append(cutOffNotice(cfg, stderr), b.warnings...) {
		warn(stderr, text)
	}
	if opts.dryRun {
		_, err := io.WriteString(stdout, req.describe())
		return err
	}

	effect := effectOf(req)
	ans, err := send(cfg, req, effect, stdout, stderr)
	if err != nil {
		return effect.afterError(err)
	}
	return effect.afterAnswer(ans)
}

func misuse(text string) error { return exit.With(exit.Misuse, text) }
