// Workfront-auth calls Workfront from a shell, and sets up and diagnoses a credential.
// Run it with -h for its commands and the variables that configure it.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call"
	callflags "github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/flags"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/variables"
)

const usage = `Usage: workfront-auth COMMAND [flags]

Commands:
  call     send one request, and print the response's body
  check    test the configuration, the exchange and one read
  token    print a token, or with -headers the lines for curl -H @-
  keygen   write a new key and certificate for a JWT application
  version  print this program's version

Run "workfront-auth COMMAND -h" for a command's flags.
` + variables.Help + `
The exit status is 0 for success, 1 for a failure and 2 for misuse. It is 3
if call made a write that may have been applied in whole or in part.
`

func main() {
	args := os.Args[1:]
	cleansUp := len(args) > 0 && args[0] == "call" // Only call has an output file to leave as it was.
	os.Exit(supervise(cleansUp, func(ctx context.Context) int { return run(ctx, args, os.Stdin, os.Stdout, os.Stderr) }))
}

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	if len(args) == 0 {
		fmt.Fprint(stderr, usage)
		return exit.Misuse
	}

	var (
		flags   = flag.NewFlagSet(args[0], flag.ContinueOnError)
		about   string
		command func() error
	)
	switch args[0] {
	case "call":
		err := call.Run(ctx, args[1:], stdin, stdout, stderr) // its flags are curl's
		if errors.Is(err, flag.ErrHelp) {
			fmt.Fprint(stdout, callflags.Usage, variables.Help)
			return exit.OK
		}
		return report(err, stderr)
	case "keygen":
		about = "Writes " + keyFile + " and " + certFile + " into this folder. Overwrites nothing.\n"
		days := validity(365)
		flags.Var(&days, "days", "`number` of days for which the certificate is valid")
		command = func() error { return keygen(int(days), stdout, stderr) }
	case "check":
		about = "Tests each step of a call, up to the first failure. Shows no secret.\n" + variables.Help
		cert := flags.String("cert", "", "compare a JWT application's key with the certificate in this `file`")
		command = func() error { return check(ctx, *cert, stdout) }
	case "token":
		about = "Prints a token. Treat it as a password.\n" + variables.Help
		headers := flags.Bool("headers", false, "print the header lines that carry it, for curl -H @-")
		fresh := flags.Bool("new", false, "ask for a new token, and replace the one in WORKFRONT_TOKEN_CACHE_DIR")
		command = func() error { return token(ctx, *headers, *fresh, stdout, stderr) }
	case "version", "-version", "--version":
		about = "Prints this program's version, and the kinds of credential that it supports.\n"
		command = func() error { return version(stdout) }
	case "help", "-h", "-help", "--help":
		fmt.Fprint(stdout, usage)
		return exit.OK
	default:
		fmt.Fprint(stderr, "workfront-auth: unknown command\n\n", usage)
		return exit.Misuse
	}

	printUsage := func(w io.Writer) {
		fmt.Fprintf(w, "Usage: workfront-auth %s [flags]\n\n%s\n", flags.Name(), about)
		flags.SetOutput(w)
		flags.PrintDefaults()
	}
	flags.SetOutput(stderr)
	flags.Usage = func() {}
	switch err := flags.Parse(args[1:]); {
	case errors.Is(err, flag.ErrHelp):
		printUsage(stdout)
		return exit.OK
	case err != nil:
		printUsage(stderr)
		return exit.Misuse
	case flags.NArg() > 0:
		fmt.Fprintf(stderr, "workfront-auth: %s takes no arguments\n\n", flags.Name())
		printUsage(stderr)
		return exit.Misuse
	}
	return report(command(), stderr)
}

// report prints the error of a command, if it has one, and returns its exit status.
func report(err error, stderr io.Writer) int {
	if err != nil {
		fmt.Fprintln(stderr, "workfront-auth:", plain(err, "\nworkfront-auth: "))
	}
	return exit.Status(err)
}

// plain returns the text of err without the library's prefix, and with
// newline between its lines.
func plain(err error, newline string) string {
	return strings.NewReplacer("workfrontauth: ", "", "\n", newline).Replace(err.Error())
}
