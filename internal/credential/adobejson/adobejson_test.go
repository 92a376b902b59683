package adobejson

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

const (
	credentialPage = `{
  "ORG_ID": "org@AdobeOrg",
  "CLIENT_SECRETS": ["first/secret", "second"],
  "CLIENT_ID": "client",
  "SCOPES": ["openid", "AdobeID"],
  "TECHNICAL_ACCOUNT_EMAIL": "é@techacct.adobe.com"
}`
	server      = `{"oauth_server_to_server": {"client_id": "client", "client_secrets": ["first/secret", "second"], "scopes": ["openid", "AdobeID"]}}`
	otherKind   = `{"jwt": {"client_id": "other", "client_secret": "first/secret"}}`
	projectPage = `{"project": {"title": "say \"hi\"", "org": {"ims_org_id": "org@AdobeOrg"}, "workspace": {"details": {"credentials": [%s]}}}}`
)

func utf16Of(order binary.AppendByteOrder, s string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

var keepings = map[string]func(string) string{
	"as it is":        func(s string) string { return s },
	"byte-order mark": func(s string) string { return "\uFEFF" + s },
	"CRLF":            func(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") + "\r\n" },
	"single quotes":   func(s string) string { return "'" + s + "'" },
	"double quotes":   func(s string) string { return `"` + s + `"` },
	"a JSON string":   func(s string) string { return strings.ReplaceAll(strconv.Quote(s), `\ufeff`, "") },
	"base64":          func(s string) string { return base64.StdEncoding.EncodeToString([]byte(s)) + "\n" },
	"base64url":       func(s string) string { return base64.RawURLEncoding.EncodeToString([]byte(s)) },
	"base64 of UTF-16": func(s string) string {
		return base64.StdEncoding.EncodeToString([]byte(utf16Of(binary.LittleEndian, "\uFEFF"+s)))
	},
}

func TestDownloadsAsPeopleKeepThem(t *testing.T) {
	for _, download := range []string{credentialPage, fmt.Sprintf(projectPage, otherKind+","+server)} {
		for inner, first := range keepings {
			for outer, second := range keepings {
				kept := second(first(download))
				for _, data := range []string{kept, utf16Of(binary.LittleEndian, "\uFEFF"+kept), utf16Of(binary.BigEndian, kept)} {
					if c, err := Parse([]byte(data)); fmt.Sprint(c) != "{org@AdobeOrg client [first/secret second] [openid AdobeID]}" {
						t.Errorf("%s, then %s: %v, %v", inner, outer, c, err)
					}
				}
			}
		}
	}
}

var bad = map[string]string{
	" \n":                               "empty",
	"/run/secrets/workfront.json":       "file path",
	"first":                             "not a JSON object",
	`["first/secret", 1]` + "\n\n.":     "not a JSON object",
	`{}`:                                "no Server-to-Server credential",
	fmt.Sprintf(projectPage, otherKind): "no Server-to-Server credential",
	`{"ORG_ID": "o", "CLIENT_ID": "c", "CLIENT_SECRET": "first"}`: "no Server-to-Server credential",
	fmt.Sprintf(projectPage, server+","+server):                   "several",
	credentialPage + credentialPage:                               "several",
	`{"ORG_ID": "o", "CLIENT_ID": "c", "CLIENT_SECRETS": [" "]}`:  "under CLIENT_SECRETS",
	`{"ORG_ID": "o", "CLIENT_ID": "c", "SCOPES": "a, b"}`:         "under CLIENT_SECRETS",
	`{"ORG_ID": "o", "CLIENT_SECRETS": "first"}`:                  "under CLIENT_ID",
	`{"CLIENT_ID": "c", "CLIENT_SECRETS": ["first"]}`:             "under ORG_ID",
	`{"CLIENT_SECRETS": {"first": 1}}`:                            "damaged",
	`{CLIENT_SECRETS:[first]}`:                                    "damaged",
}

func TestErrorsNameTheCauseAndQuoteNothing(t *testing.T) {
	check := func(data, want string) {
		t.Helper()
		if _, err := Parse([]byte(data)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "first/") {
			t.Errorf("%.80q: %v; want %q", data, err, want)
		}
	}
	for data, want := range bad {
		check(data, want)
	}
	for _, reference := range testkit.References {
		check(reference+"\n", "unresolved reference")
	}
	check(fmt.Sprintf("%x\n", credentialPage), "in hex")
	check(fmt.Sprintf("%x", "no download"), "not a JSON object")
	check("{"+strings.TrimSpace(credentialPage)+"}", "damaged")
	check(credentialPage+strings.Repeat(" ", maxSize), "over 1 MiB")
	for _, name := range []string{"as it is", "single quotes", "a JSON string", "base64"} {
		kept := keepings[name](credentialPage)
		for n := 8; n < len(kept)-8; n++ {
			check(kept[:n], "cut off")
		}
	}
}

func TestScopes(t *testing.T) {
	for _, list := range []string{"a,b.c", " a, b.c,\n", "a b.c", `["a", "b.c"]`, `[\"a\",\"b.c\"]`, "a,\u00a0b.c\u200b"} {
		if got := Scopes(list); !slices.Equal(got, []string{"a", "b.c"}) {
			t.Errorf("Scopes(%q) = %q", list, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, keep := range keepings {
		f.Add([]byte(keep(credentialPage)))
		f.Add([]byte(keep(fmt.Sprintf(projectPage, server))))
	}
	for data := range bad {
		f.Add([]byte(data))
	}
	known := []error{errTooLarge, errEmpty, errPath, errNotJSON, errCutOff, errDamaged, errNone, errSeveral, errNoSecret, errNoClientID, errNoOrgID}
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := Parse(data)
		if err == nil && (c.OrgID == "" || c.ClientID == "" || len(c.Secrets) == 0 || c.Secrets[0] == "") {
			t.Fatalf("took %+v", c)
		}
		if err != nil && !slices.ContainsFunc(known, func(e error) bool { return errors.Is(e, err) }) {
			t.Fatalf("the error %q may quote the input", err)
		}
	})
}
