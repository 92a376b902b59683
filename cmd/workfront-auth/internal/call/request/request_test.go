package request

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/content"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/flags"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
	"github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

const task, planning = "/attask/api/v22.0/task", "/maestro/api/v1/records"

// build returns the request for the arguments, and its warnings, one to a line.
func build(t *testing.T, stdin string, args ...string) (*Request, string, error) {
	t.Helper()
	opts, err := flags.Parse(args)
	if err != nil {
		return nil, "", err
	}
	r, err := Build(t.Context(), opts, workfrontauth.Config{Domain: "acme", OrgID: "org"}, strings.NewReader(stdin))
	if err != nil {
		return nil, "", err
	}
	return r, strings.Join(r.Warnings, "\n"), nil
}

// wantRequest checks the method, query, kind of body and body, and a part of the warning.
func wantRequest(t *testing.T, stdin string, args []string, want, warning string) {
	t.Helper()
	r, warnings, err := build(t, stdin, args...)
	if err != nil {
		t.Errorf("%q: %v", args, err)
		return
	}
	var body []byte
	if r.Body != nil {
		body = testkit.Must(io.ReadAll(r.Body))(t)
	}
	kind := strings.NewReplacer(content.FormType, "form", content.JSONType, "json").Replace(r.Header.Get("Content-Type"))
	testkit.Equal(t, fmt.Sprintf("%q", args), fmt.Sprintf("%s ?%s %s:%s", r.Method, r.URL.RawQuery, kind, body), want)
	testkit.Equal(t, "Content-Length", r.ContentLength, int64(len(body)))
	if !strings.Contains(warnings, warning) || warning == "" && warnings != "" {
		t.Errorf("%q warns %q, want %q", args, warnings, warning)
	}
}

func wantMisuse(t *testing.T, stdin string, args []string, parts ...string) {
	t.Helper()
	if _, _, err := build(t, stdin, args...); exit.Status(err) != exit.Misuse {
		t.Errorf("%q gives %v, want misuse", args, err)
	} else {
		testkit.Contains(t, err.Error(), parts...)
		testkit.Omits(t, err.Error(), "private", "\n")
	}
}

// In these tables, | stands between arguments.
func with(path, args string) []string {
	if strings.HasPrefix(args, "?") {
		return strings.Split(path+args, "|")
	}
	return strings.Split(path+"|"+args, "|")
}

func TestFlagsInEachSpelling(t *testing.T) {
	for want, spellings := range map[string][]string{
		"PUT ? :":         {"-X|put", "-XPUT", "-Xput", "-X=PUT", "--X|PUT", "--request|PUT", "-request|PUT", "--request=PUT", "-request=put", "--|-X|PUT"},
		"POST ? form:a=1": {"-d|a=1", "-da=1", "-d=a=1", "--d|a=1", "--data|a=1", "-data=a=1", "-d@-", "--data-urlencode=a=1", "-data-urlencode|a=1", "-G=false|-da=1"},
		"POST ? json:{}":  {"-d{}", "-dry-run=false|-d|{}", "-timeout=1s|--timeout|2m|-d{}"},
		"GET ? a/b::":     {"-H|Content-Type: a/b:", "-HContent-Type:a/b:", "--header|Content-Type: a/b:", "-header=Content-Type: a/b:"},
		"GET ?a=1 :":      {"-G|-da=1", "-da=1|--get", "-X|get|-G|-d|@-"},
	} {
		for _, args := range spellings {
			wantRequest(t, "a=1", with(task, args), want, "")
		}
	}
}

func TestOptionsThatMakeNoRequest(t *testing.T) {
	for says, cases := range map[string][]string{
		"-F does not go": {"-Fa=1|-da=1", "-Fa=1|-G"},
		"-F takes":       {"-F|private", "-F|=private"},
		"cannot read":    {"-F|f=@private", "-F|f=@.", "--data-urlencode|a@private"},
		"leave out":      {"-Fa=1|-H|Content-Type: application/json"},
		"control":        {"-F|f=@-;type=a\r\nprivate: 1"},
		"JSON must be":   {"-d{}|-d{}", "-d{}|--data-urlencode|a=private", "-G|-d{}", "-HContent-Type: application/json|--data-urlencode|a=1"},
	} {
		for _, args := range cases {
			wantMisuse(t, "", with(task, args), says)
		}
	}
	wantMisuse(t, "", []string{"C:/Program Files/Git" + task}, "Git Bash", "slash")
	wantMisuse(t, "", []string{task + "/1\r?a=1"}, "(CR)")
}

func TestByteOrderMarkInThePathIsRefused(t *testing.T) {
	for _, target := range []string{task + "/\uFEFFprivate", task + "/\xFF\xFEprivate?a=1", "\uFEFF" + task, testkit.Acme + planning + "/\uFEFF1"} {
		wantMisuse(t, "", []string{target}, "byte-order mark", "Excel")
	}
	wantRequest(t, "", []string{task + "/%EF%BB%BF1"}, "GET ? :", "") // An escape is no accident.
}

func TestPathNeedsNoLeadingSlash(t *testing.T) {
	r, _, err := build(t, "", task[1:]+"?next=https://a.b/")
	testkit.Equal(t, "URL", testkit.Must(r, err)(t).URL.String(), testkit.Acme+task+"?next=https://a.b/")
	for _, target := range []string{"acme.my.workfront.com" + task, "localhost:8080/", "?a=1", "./t"} {
		wantMisuse(t, "", []string{target}, "give a path")
	}
}

func TestParametersAreSentAsTheyWereMeant(t *testing.T) {
	for _, tt := range []struct{ args, want, warning string }{
		{"--data-urlencode|name=@R&D = 5%25+", "POST ? form:name=%40R%26D%20%3D%205%2525%2B", ""},
		{"--data-urlencode|DE:Cost & Fees+%3D 5%=", "POST ? form:DE:Cost%20%26%20Fees%2B%3D%205%25=", ""},
		{`--data-urlencode|updates={"a|-dx=1`, "POST ? form:updates=%7B%22a&x=1", ""},
		{"--data-urlencode|a=\xe9", "POST ? form:a=%E9", "not UTF-8"},
		{"?a=1|-G|-XPUT|--data-urlencode|$$b=&|-d|c=#", "PUT ?a=1&$$b=%26&c=%23 :", ""},
		{"?name=R%26D 50% off&x=", "GET ?name=R%26D%2050%25%20off&x= :", ""},
		{"-d|name=R%26D 50% off; é&x=", "POST ? form:name=R%26D 50%25 off%3B é&x=", ""},
		{"?name=[draft] plan {2&x=1", "GET ?name=%5Bdraft%5D%20plan%20%7B2&x=1 :", ""},
		{"-d|name=[draft] plan {2", "POST ? form:name=[draft] plan {2", ""},
		{"?flag&a=1&&b=2", "GET ?flag&a=1&&b=2 :", ""},
		{`-d|updates={name:"a"}&updates=[{'a':1}]&filters={"a":"}"}&x=1`, `POST ? form:updates={name:"a"}&updates=[{'a':1}]&filters={"a":"}"}&x=1`, ""},
		{"-d|a=%E9|-H|Content-Type: " + content.FormType + "; charset=latin1", "POST ? form; charset=latin1:a=%E9", ""},
		{"-d|", "POST ? form:", ""},
		{`-d|{"name":"R&D + 5%de;"}`, `POST ? json:{"name":"R&D + 5%de;"}`, ""},
		{"-d|a=R&D+5%|-H|Content-Type: text/plain", "POST ? text/plain:a=R&D+5%", ""},
		{"?name=a+b&", "GET ?name=a+b& :", "for a space"},
		{"-d|entryDate=$$TODAY+7d", "POST ? form:entryDate=$$TODAY+7d", "--data-urlencode"},
		{"-G|-d|name=%2026%", "GET ?name=%2026%25 :", "for an escape"},
		{"?name=%252026%25&a=%plan%&b=%20", "GET ?name=%252026%25&a=%25plan%25&b=%20 :", ""},
		{"-XGET|-d|a=1", "GET ? form:a=1", "add -G"},
	} {
		wantRequest(t, "", with(task, tt.args), tt.want, tt.warning)
	}
	wantRequest(t, "a=b+c", with(task, "-d@-"), "POST ? form:a=b+c", "")
}

func TestTextThatCannotBeMeant(t *testing.T) {
	for text, says := range map[string]string{
		"name=R&private plan":            "has no =",
		"name=&private&a=1":              "has no =",
		`updates={"name":"R&private=1"}`: "cut short the JSON in updates",
		`updates={"name":"}&private=1"}`: "cut short",
		`updates=[{name:"R&private=1"}]`: "cut short",
		`filters=%7B"name":"R&private"}`: "cut short the JSON in filters",
		"name=%design%&name_Mod=like":    "UTF-8",
		"private%FF=1":                   "UTF-8",
		"name=caf\xe9":                   "UTF-8",
	} {
		for _, args := range []string{"?" + text, "-d|" + text, "-G|-d|" + text} {
			wantMisuse(t, "", with(task, args), says, "--data-urlencode")
			for _, other := range []string{planning, "https://workfront.adobe.io" + task} {
				_, warnings, err := build(t, "", with(other, args)...)
				testkit.Contains(t, testkit.Must(warnings, err)(t), says)
				testkit.Omits(t, warnings, "private")
			}
		}
	}
	wantMisuse(t, "name=R&D", with(task, "-d@-"), "has no =")
	wantMisuse(t, "", with(task, "?a=1|-G|--data-urlencode|private"), "has no =")
}

func TestFieldThatSeemsWrittenForCurlGetsAWarning(t *testing.T) {
	for value, warns := range map[string]bool{"<" + testkit.TempFile(t, "x"): true, `"a"`: true, "a;type=text/plain": true, "<b>a</b>": false, `"a" b;c`: false} {
		r, warnings, err := build(t, "", task, "-F", "name="+value)
		testkit.Equal(t, "field", testkit.Must(r, err)(t).fields[0], param{"name", value})
		testkit.Equal(t, "a warning for "+value, warnings != "", warns)
	}
}

func TestOnlyALargeBodyAsksFirst(t *testing.T) {
	for _, tt := range []struct {
		size         int
		header, want string
	}{{testkit.MiB, "", ""}, {testkit.MiB + 1, "", "100-continue"}, {testkit.MiB + 1, "Expect:", ""}} {
		r, _, err := build(t, strings.Repeat("x", tt.size), task, "-d@-", "-H", "Content-Type: text/csv", "-H", cmp.Or(tt.header, "A: 1"))
		testkit.Equal(t, fmt.Sprint(tt), testkit.Must(r, err)(t).Header.Get("Expect"), tt.want)
	}
}
