package request

import (
	"encoding/binary"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func TestDryRunShowsWhatTheServerWillDecode(t *testing.T) {
	for args, want := range map[string]string{
		"?date=$$TODAY+7d&x=|-XPUT|--data-urlencode|DE:A & B=\n|-d|updates={\"a\":1}&b= c": "PUT " + testkit.Acme + task + "?date=$$TODAY+7d&x=\n" +
			"query  date = $$TODAY 7d\nquery  x = \"\"\nform   DE:A & B = \"\\n\"\nform   updates = {\"a\":1}\nform   b = \" c\"\n",
		"?apiKey=private|-d|sessionID=private|-H|Authorization: private": "POST " + testkit.Acme + task + "?apiKey=[redacted]\n" +
			"query  apiKey = [redacted]\nform   sessionID = [redacted]\n",
		"-F|f=@-;filename=a.pdf|-Fa=b":     "POST " + testkit.Acme + task + "\nform   a = b\nfile   f = a.pdf (3 bytes)\n",
		"-d@-":                             "POST " + testkit.Acme + task + "\njson   [1]\n",
		"-d@-|-H|Content-Type: text/plain": "POST " + testkit.Acme + task + "\nbody   3 bytes\n",
	} {
		r, _, err := build(t, "[1]", with(task, args)...)
		shown := testkit.Must(r, err)(t).Describe()
		testkit.Equal(t, args, shown, want)
	}
}

// In each case, the secrets have "private" in them and the other values "shown".
func TestDryRunHidesSecretsAndNothingElse(t *testing.T) {
	const object = `{"name":"shown1","a":[{"NewPassword" : "private\",x"}],"authToken":{"b":["private"]},"clientSecret":4711,"DE:Secretary":"shown2"}`
	uri := "/user?name=shown1&password=private&updates=" + url.QueryEscape(`{"apiKey":"private","b":"shown2"}`)
	for _, args := range []string{
		"?newPassword=private&DE:Secretary=shown1&approvalPassword=private&auth%54oken=private&tokens=shown2",
		"-d|passwordHint=shown1&mySessionID=private&x=shown2", "-F|secret=private|-F|a=shown1|-F|b=shown2",
		"-d|" + object, "--data-urlencode|updates=" + object, "-G|--data-urlencode|updates=[" + object + "]", "-F|updates=" + object,
		"-H|Content-Type: application/json;charset=utf-16|-d|@" + testkit.TempFile(t, inUTF16(binary.LittleEndian, "\uFEFF"+object)),
		"-d|" + `{"updates":` + strconv.Quote(object) + "}",
		`-d|{"pass\u0077ord":"private","note":"shown1 password: shown2"}`,
		"-d|updates={a:'shown1',password:'private,}',token:it's private,b:shown2}",
		"-d|'{a:shown1,b:shown2,password:private=private}'",
		`-d|{"a":"shown1 shown2","password":"private`,
		"--data-urlencode|uri=" + uri, "-G|--data-urlencode|uri=" + uri, `-d|{"uri":["` + uri + `"]}`,
		`--data-urlencode|uri=/user?updates={"name":"shown1&D","password":"private&private","b":"shown2"}`,
		"-d|```json\n" + `{"url":"http://h/?a=shown1","password":"private","b":"shown2"}`,
		`-d|name=[shown1] Token: shown2&token=private`,
		"?uri=/user?password=private&uri=/task?name=shown1&a=shown2? b? c? d? e? f? g? h?",
		"-G|-d|a=shown1 shown2|--data-urlencode|b=" + strings.Repeat("?a=", 20) + "?token=private",
	} {
		r, _, err := build(t, "", with(task, args)...)
		shown := testkit.Must(r, err)(t).Describe()
		testkit.Contains(t, shown, "shown1", "shown2", "[redacted]")
		testkit.Omits(t, shown, "private", "4711", "p\x00r")
	}
}
