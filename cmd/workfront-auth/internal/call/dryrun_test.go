package call

import (
	"io"
	"strings"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/testkit"
)

func TestDryRunShowsWhatTheServerWillDecode(t *testing.T) {
	Setenv(t, "DOMAIN", "acme") // and no credential
	for args, want := range map[string]string{
		"?date=$$TODAY+7d&x=|-XPUT|--data-urlencode|DE:A & B=\n|-d|updates={\"a\":1}&b= c": "PUT " + Acme + task + "?date=$$TODAY+7d&x=\n" +
			"query  date = $$TODAY 7d\nquery  x = \"\"\nform   DE:A & B = \"\\n\"\nform   updates = {\"a\":1}\nform   b = \" c\"\n",
		"?apiKey=private|-d|sessionID=private|-H|Authorization: private": "POST " + Acme + task + "?apiKey=[redacted]\n" +
			"query  apiKey = [redacted]\nform   sessionID = [redacted]\n",
		"-F|f=@-;filename=a.pdf|-Fa=b":     "POST " + Acme + task + "\nform   a = b\nfile   f = a.pdf (3 bytes)\n",
		"-d@-":                             "POST " + Acme + task + "\njson   [1]\n",
		"-d@-|-H|Content-Type: text/plain": "POST " + Acme + task + "\nbody   3 bytes\n",
	} {
		var stdout strings.Builder
		Equal(t, "error", Run(t.Context(), with(task, args+"|--dry-run"), strings.NewReader("[1]"), &stdout, io.Discard), nil)
		Equal(t, args, stdout.String(), want)
	}
}
