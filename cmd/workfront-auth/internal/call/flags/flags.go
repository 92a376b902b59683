package flags

import (
	"flag"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
)

// names maps each name of a flag to the one that messages use.
var names = map[string]string{
	"X": "-X", "request": "-X", "H": "-H", "header": "-H", "d": "-d", "data": "-d", "F": "-F", "form": "-F", "G": "-G", "get": "-G",
	"data-urlencode": "--data-urlencode", "dry-run": "--dry-run", "timeout": "-timeout", "h": "-h", "help": "-h",
	"o": "-o", "output": "-o", "w": "-w", "write-out": "-w", "retry": "--retry",
}

var (
	// attached matches a short flag with what looks like its value, as in -XPUT.
	attached = regexp.MustCompile(`(?s)^-(X\pL|[dF].*=|d[@{\[]|H(@|.*[:;])|o(-$|NUL$|[^=]*[./\\])|w.*[%\\])`)

	// nearMiss matches a slip for a long flag, such as -dryrun=true, which
	// would otherwise pass for -d and a form.
	nearMiss = regexp.MustCompile(`^-(dry|data|debug|output|write)`)

	flagShaped   = regexp.MustCompile(`^--?[\pL_-]{1,20}$`)
	headerShaped = regexp.MustCompile(`^[\w-]+:([^/]|$)`)
	isMethod     = regexp.MustCompile(`^(?i:GET|HEAD|OPTIONS|POST|PUT|PATCH|DELETE)$`).MatchString
)

// Parse reads arguments as curl does, which package flag cannot. As in that
// package, a flag may have one dash or two, and its value after an =.
func Parse(args []string) (Options, error) {
	opts := Options{Timeout: 15 * time.Minute}
	var operands []string
	for i := 0; i < len(args); i++ {
		name, value, hasValue := split(args[i])
		switch {
		case args[i] == "--":
			continue
		case !strings.HasPrefix(args[i], "-"):
			operands = append(operands, args[i])
			continue
		case name == "":
			return opts, unknown(args[i])
		case name == "-h" && i+1 < len(args) && headerShaped.MatchString(args[i+1]): // help would exit with 0
			return opts, exit.Misused("a header takes a capital -H")
		case name == "-h":
			return opts, flag.ErrHelp
		case hasValue:
		case name == "-G", name == "--dry-run":
			value = "true"
		case i+1 == len(args) || isFlag(args[i+1]): // An empty variable with no quotes leaves no argument.
			return opts, exit.Misused(name + " needs a value")
		default:
			i++
			value = args[i]
		}
		if err := opts.set(name, value); err != nil {
			return opts, err
		}
	}
	switch {
	case len(operands) > 0 && isMethod(operands[0]):
		return opts, exit.Misused("give the method with -X, as in: call -X " + strings.ToUpper(operands[0]) + " PATH")
	case len(operands) != 1:
		return opts, exit.Misused(`call takes one PATH; put quotes around an argument that has spaces, or see "workfront-auth call -h"`)
	}
	opts.Target = operands[0]
	return opts, nil
}

// split returns the flag that arg names, or "", and any value that it holds.
func split(arg string) (name, value string, hasValue bool) {
	if !strings.HasPrefix(arg, "-") {
		return "", "", false
	}
	name, value, hasValue = strings.Cut(strings.TrimPrefix(arg[1:], "-"), "=")
	if names[name] == "" && attached.MatchString(arg) && !nearMiss.MatchString(arg) {
		return names[arg[1:2]], arg[2:], true
	}
	return names[name], value, hasValue
}

func isFlag(arg string) bool {
	name, _, _ := split(arg)
	return name != "" || flagShaped.MatchString(arg)
}

func unknown(arg string) error {
	name, _, _ := strings.Cut(arg, "=")
	if !flagShaped.MatchString(name) {
		name = name[:min(len(name), 2)] + "…"
	}
	return exit.Misused("call has no flag " + name + `; it has only some of curl's, which "workfront-auth call -h" lists`)
}

func (o *Options) set(name, value string) (err error) {
	switch name {
	case "-X":
		o.Method = strings.ToUpper(value)
	case "-H":
		o.Headers = append(o.Headers, value)
	case "-F":
		o.Parts = append(o.Parts, value)
	case "-d", "--data-urlencode":
		o.Data = append(o.Data, Datum{value, name != "-d"})
	case "-G":
		o.Get, err = strconv.ParseBool(value)
	case "--dry-run":
		o.DryRun, err = strconv.ParseBool(value)
	case "-o":
		if value == "" || o.Output != "" {
			return exit.Misused("-o takes the name of one file")
		}
		o.Output = value
	case "-w":
		o.WriteOut, err = parseWriteOut(value)
		return err
	case "--retry":
		if o.Retries, err = strconv.Atoi(value); err != nil || o.Retries < 0 {
			return exit.Misused("--retry takes a number of retries, such as 5")
		}
	case "-timeout":
		if o.Timeout, err = time.ParseDuration(value); err != nil || o.Timeout <= 0 {
			return exit.Misused("-timeout takes a time of more than zero with its unit, such as 30s or 5m")
		}
	}
	if err != nil {
		return exit.Misused(name + " takes no value but true or false")
	}
	return nil
}
