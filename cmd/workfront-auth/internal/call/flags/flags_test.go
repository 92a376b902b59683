package flags

import (
	"fmt"
	"strings"
	"testing"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

// with returns a path and then args, in which | stands between arguments.
func with(args string) []string { return strings.Split("/t|"+args, "|") }

func wantMisuse(t *testing.T, args []string, says string) {
	t.Helper()
	_, err := Parse(args)
	WantError(t, err, says)
	Equal(t, fmt.Sprintf("the status of %q", args), exit.Status(err), exit.Misuse)
	Omits(t, err.Error(), "private", "\n")
}

func TestMisusedFlags(t *testing.T) {
	for says, cases := range map[string][]string{
		"has no flag": {"-i", "-sS", "-O", "-only", "-outputs=a.json", "--retry-all-errors", "-debug", "-debug=true", "-dryrun", "-dryrun=true", "--dry_run", "-data-raw=private",
			"--data-binary|@private", "-Help", "-Force", "-Gd|a=1", "-uadmin:private", "--user=private", "-", "---d|a=1"},
		"capital -H":      {"-da=1|-h|X-A: private", "-h|Accept:*/*"},
		"needs a value":   {"-d", "-d|--dry-run", "-X|-dry-run", "-H|-G", "--data-urlencode|-XPUT", "-d|-sS"},
		"such as 30s":     {"-timeout|30", "-timeout=0s", "-timeout=-1s"},
		"one file":        {"-o|", "-o|a|-o|private"},
		"such as 5":       {"--retry|-1", "--retry=private"},
		"no variable but": {"-w|%{private}", "-w|%{http_code", "-w|%header{private}", "-w|%{http_code}%{}"},
		"not a file":      {"-w|@private"},
		"true or false":   {"-dry-run=private", "-G=private"},
		"takes one PATH":  {"private", "--dry-run|false"},
	} {
		for _, args := range cases {
			wantMisuse(t, with(args), says)
		}
	}
	wantMisuse(t, []string{"put", "/t"}, "-X PUT")
	wantMisuse(t, []string{"DELETE"}, "-X DELETE")
}
