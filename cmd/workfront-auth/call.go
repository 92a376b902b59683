package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/intent"
	"github.com/workfrontauth/workfrontauth/internal/origin"
	"github.com/workfrontauth/workfrontauth/internal/redact"
)

const aboutCall = `Sends one request, and writes the response's body to standard output. PATH is a
path on the tenant, such as /attask/api/v22.0/project/count, or a whole URL.
With a Server-to-Server credential, the URL may be on the Approvals or MCP host.
Flags may also follow PATH.

The exit status is 0 for a 2xx, 2 for misuse, 3 for a write that may have been
applied in whole or in part, and 1 for any other failure.
`

// A call is the command of that name, with its flags.
type call struct {
	method        string
	headers, data []string
	timeout       time.Duration
}

func (c *call) define(flags *flag.FlagSet) {
	appendTo := func(list *[]string) func(string) error {
		return func(value string) error { *list = append(*list, value); return nil }
	}
	flags.StringVar(&c.method, "X", "", "the request's `method` (default GET, or POST with -d)")
	flags.Func("H", "add a `header`, as in 'Name: value', or those in @file", appendTo(&c.headers))
	flags.Func("d", "send this `data`, or that in @file, or in @- for standard input;\nit goes as JSON if it starts with { or [, and otherwise as a form", appendTo(&c.data))
	flags.DurationVar(&c.timeout, "timeout", 15*time.Minute, "the most time for the whole call, such as 90s")
}

// flagsFirst turns arguments as curl takes them into those that package flag
// does. It moves the operands to the end, and splits a flag such as -XPUT.
func flagsFirst(args []string) (flags []string) {
	var operands []string
	for i := 0; i < len(args); i++ {
		switch arg := args[i]; {
		case arg == "--":
		case !strings.HasPrefix(arg, "-"):
			operands = append(operands, arg)
		case len(arg) > 2 && slices.Contains([]string{"-X", "-H", "-d"}, arg[:2]) && arg[2] != '=':
			flags = append(flags, arg[:2], arg[2:])
		case strings.Contains(arg, "="):
			flags = append(flags, arg)
		case i+1 == len(args): // its value is missing, and an operand must not be taken for it
			return append(flags, arg)
		default:
			flags = append(flags, arg, args[i+1])
			i++
		}
	}
	return append(flags, operands...)
}

// run sends a request for target, and copies the response's body to stdout.
func (c *call) run(ctx context.Context, target string, stdin io.Reader, stdout, stderr io.Writer) error {
	if c.timeout <= 0 {
		return misuse("-timeout must be more than zero")
	}
	ctx, cancel := context.WithTimeoutCause(ctx, c.timeout, fmt.Errorf("the -timeout of %v has passed", c.timeout))
	defer cancel()

	cfg, err := workfrontauth.ConfigFromEnv()
	if err != nil {
		return err
	}
	req, body, err := c.request(ctx, cfg, target, stdin)
	if err != nil {
		return err
	}
	seen := new(witness)
	cfg.Base, cfg.ExtraHosts, cfg.Logger = seen, origin.SharedAPIs(), slog.New(warnings{stderr, seen})
	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		return err
	}

	effect := effectOf(cfg, req, body)
	// A download may redirect. Any other request could be repeated by that, or
	// take its data or its own credential to another host.
	if effect != read || len(body) > 0 || intent.Of(req).Credential {
		client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	}
	resp, err := client.Do(req)
	if err != nil {
		if e, ok := errors.AsType[*url.Error](err); ok {
			err = e.Err // without the URL, whose query may hold a secret
		}
		return effect.afterError(redact.Error(err, seen.hidden()...))
	}
	defer resp.Body.Close()
	copyBody := func() (struct{}, error) { return struct{}{}, censor(stdout, resp.Body, seen.hidden) }
	if _, err := fault.Within(ctx, copyBody); err != nil { // stdout may be a pipe that nobody reads
		return effect.afterResponse(resp, "; its body is incomplete: "+seen.redact(err.Error()))
	}
	return effect.afterResponse(resp, "")
}
