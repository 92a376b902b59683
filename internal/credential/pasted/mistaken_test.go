package pasted_test

import (
	"testing"

	"github.com/workfrontauth/workfrontauth/internal/credential/pasted"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func TestWhichSecretIsARecord(t *testing.T) {
	for want, secrets := range map[bool][]string{
		true: {
			`{"a":"b"}`, "{\n\t\"a\" : 1\n}\n", `'{"":null}'`, `"{\"a\":\"b\"}"`, `"{\n  \"a\": 1\n}"`, `{"a":"b","cut`, `{"a\"b":1}`,
			"data: map[a:b]\nmetadata: map[]", "a\rb", "[default]\na=b\n[other]",
			`[{"a":"b","c":"d"}]`, `["good", {"a":"b"}]`, `["{\"a\":\"b\"}"]`, `["a\nb"]`, `[[{"a":1}]]`,
		},
		false: {"", "{}", "{ }", "{abc}", `{"abc"}`, "{a:b}", "a b#c", "${x}", "abc\r\n\n", "\n\"abc\"\n", `a{"b":1}`, `a\nb`, "[\n  \"a\",\r\n  \"b\"\n]\n", "[\na,\nb\n]", "[]"},
	} {
		for _, secret := range secrets {
			Equal(t, secret, pasted.SecretIsRecord(secret), want)
		}
	}
}

func TestWhichValueIsAReference(t *testing.T) {
	for want, values := range map[bool][]string{
		true:  append([]string{"arn:aws-us-gov:ssm:a", "${{ secrets.A }}", "$(cat private.key)", "{{resolve:ssm:a}}", `{{ with secret "a" }}{{ .b }}{{ end }}`}, References...),
		false: {"", "a${b}", "${b}c", "$b", "{b}", "${}", `{{"a":1}}`, "{{'a':1}}", `{{\"a\":1}}`, "stop://a", "/arn:aws:a", "op://a\nb"},
	} {
		for _, value := range values {
			Equal(t, value, pasted.Reference.MatchString(value), want)
		}
	}
}
