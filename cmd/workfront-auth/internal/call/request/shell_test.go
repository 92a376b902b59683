package request

import (
	"strings"
	"testing"

	"github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func wantOneWarning(t *testing.T, stdin, args, says string) {
	t.Helper()
	_, warnings, err := build(t, stdin, with(task, args)...)
	if testkit.Must(warnings, err)(t); !strings.Contains(warnings, says) || strings.Contains(warnings, "\n") || says == "" && warnings != "" {
		t.Errorf("%q warns %q, want %q", args, warnings, says)
	}
	testkit.Omits(t, warnings, "private")
}

func TestWhatAShellDidToAParameterGetsAWarning(t *testing.T) {
	for says, params := range map[string][]string{
		"single quotes": {"24268LIMIT=2000", "24268FIRST=0", "a=24268TODAY", "a=24268TODAYbm-1m", "a=24268NOW", "a=24268USER.ID",
			"EXISTS:A:9944OBJCODE=PROJ", "OR:1:EXISTS:a-1:9944EXISTSMOD=NOTEXISTS", "9944ROLLUP=true", "EXISTS:A:OBJCODE=PROJ", `filters={"EXISTS:A:9944OBJCODE":"PROJ"}`,
			"LIMIT=100", `\$\=100`, `\$\$LIMIT=100`, `a=\$\`, "a=TODAY", "a=NOW", "a=USER.ID", "a=TODAY-7d", `updates={"a": "24268TODAY"}`},
		"write $$$$": {"$LIMIT=2000", "$FIRST=0", "$ROLLUP=true", "EXISTS:a:$OBJCODE=TASK", "EXISTS:a:$EXISTSMOD=NOTEXISTS", "a=$TODAY", "a=$TODAYbm-1m", "a=$NOW", "a=$USER.ID",
			`updates={a:'$TODAY'}`, `filters={"a":["$$NOW","$USER.ID"]}`, "$$$$LIMIT=5", "a=$$$$TODAY"},
		"dropped its double quotes": {"updates={name:private b}", "updates=[{ID:4c78821c}]", `updates={"a":1,b:[x]}`, "updates='{a:1}'", "filters={a:10:30}"},
		"byte-order mark":           {"ID=\uFEFFprivate", "\uFEFFID=1", "updates={\"ID\":\"\uFEFF1\"}"},
		"(CR)":                      {"ID=private\r", "ID=1\r\n2\r", "updates={\"ID\":\"1\r\"}"},
		"": {"name=TODAY only", "name=2027 NOW", `description=a\nb`, "description=a\r\nb", "name=FIRST", "name=NOWHERE", "$$LIMIT=5", "a=$$TODAY-7d", "a=$$USER.ID",
			"DE:2027ROI=1", "DE:2027ROLLUP=1", "EXISTS:A:DE:2027LIMIT=1", "EXISTS:A:$$OBJCODE=PROJ", "EXISTS:1:$$EXISTSMOD=NOTEXISTS", "EXISTS:A:objCode=PROJ",
			"name={a:b}", `updates={name:"a b",n:-1.5,x : null,ids:['a',true]}`, `updates={"a":"say \"b\", c:d"}`, "name=$5 \\ 2",
			"name=$5", "name=$NOWHERE", "name=$FIRST_NAME", "name=$USER", "name=$$$", "DE:Cost in $USD=5", "DE:$K=5", "$filter=a", "$$ROLLUP=true", `filters={"$and":[]}`},
	} {
		for _, p := range params {
			for _, flag := range []string{"?", "-d|", "-G|-d|", "--data-urlencode|", "-F|"} {
				wantOneWarning(t, "", flag+p, says)
			}
			name, value, _ := strings.Cut(p, "=")
			wantOneWarning(t, value, "--data-urlencode|"+name+"@-", "") // No shell has touched a file.
		}
	}
}

func TestWhatAShellDidToABodyGetsAWarning(t *testing.T) {
	for args, says := range map[string]string{
		"-d|{name:private b}": "dropped its double quotes", "-d|{a:1}": "dropped", "-HContent-Type: application/json|-d|'{a:b}'": "not valid",
		"-d|{\"ID\":\"1\r\"}": "(CR)", `-d|{"a":"24268TODAY"}`: "single quotes", "-d|'{status:CPL}'": "neither a form", "-d|'{a:b=c}'": "neither a form",
		`-d|{"name":"a b"}`: "", "-HContent-Type: text/plain|-d|{a:TODAY\r": "", "-d|ids[]=1": "",
	} {
		wantOneWarning(t, "", args, says)
	}
	for _, file := range []string{"// private\n{}\n", "```json\r\n{\"a\":\"b=c\"}\r\n```\r\n", "/* a */ [1]"} {
		wantOneWarning(t, file, "-d@-", "neither a form")
	}
}

func TestNameThatStartsWithAQuoteGetsAWarning(t *testing.T) {
	for _, args := range []string{"?'a=private'", "-d|'a=private'", "-G|-d|b=1&'a=1", "--data-urlencode|'status=private'", "--data-urlencode|'a@-", "-F|'a=1'", "-F|'a=@-", "-H|'A:1'"} {
		wantOneWarning(t, "1", args, "starts with a single quote")
	}
	for _, args := range []string{"-d|a='b'", "--data-urlencode|DE:Bob's='b'", "-d@-"} {
		wantOneWarning(t, "'a=1'", args, "")
	}
}

func TestParameterThatHasLostItsNameGetsAWarning(t *testing.T) {
	for _, args := range []string{"?=2000", "?a=private&=2000", "-d|=2000", "-G|-d|ID_Sort=asc&=100&=0"} {
		wantOneWarning(t, "", args, "write $$$$")
	}
	for _, args := range []string{"--data-urlencode|=text", "--data-urlencode|=a=b", "?a=1&&b==2&", "-d@-"} {
		wantOneWarning(t, "=2000", args, "")
	}
}
