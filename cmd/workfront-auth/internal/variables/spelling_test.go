package variables

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func TestNameThatIsCloseToOneOfOursIsNoticed(t *testing.T) {
	for name, meant := range map[string]string{
		"ORG_ID": "ADOBE_ORG_ID", "SCOPES": "ADOBE_SCOPES", "SCOPE": "ADOBE_SCOPES", "IMS_ORG_ID": "ADOBE_ORG_ID", "TOKEN_URL": "ADOBE_TOKEN_URL",
		"DOMIAN": "DOMAIN", "domain": "DOMAIN", "DOMAIN_NAME": "DOMAIN", "CLIENTID": "CLIENT_ID", "ADOBE_CLIENT_ID": "CLIENT_ID", "SECRET": "CLIENT_SECRET",
		"CUSTOMR_ID": "CUSTOMER_ID", "KEY_FILE": "PRIVATE_KEY_FILE", "CREDENTIALS_FILE": "ADOBE_CREDENTIALS_FILE", "CACHE_DIR": "TOKEN_CACHE_DIR",
		"DOMAIN": "", "CLIENT_SECRET_FILE": "", "PROJECT_ID": "", "TASK_ID": "", "API_KEY": "", "API_VERSION": "", "URL": "", "LIVE_TEST": "",
	} {
		Setenv(t, name, "private")
		want := ""
		if meant != "" {
			want = "WORKFRONT_" + name + " is not one of this command's variables; did you mean WORKFRONT_" + meant + "?"
		}
		var got Misspelling
		for _, m := range Misspellings() {
			got = Misspelling{got.Note + m.Note, m.IsAdobes}
		}
		Equal(t, name, got, Misspelling{want, strings.Contains(want, "ADOBE")})
	}
}

func TestSlipInThePrefixIsNoticed(t *testing.T) {
	Setenv(t)
	t.Setenv("WORKFONT_ADOBE_CREDENTIALS_FILE", "private")
	t.Setenv("ADOBE_CREDENTIALS_FILE", "another program's")
	want := Misspelling{"WORKFONT_ADOBE_CREDENTIALS_FILE is not one of this command's variables; did you mean WORKFRONT_ADOBE_CREDENTIALS_FILE?", true}
	Equal(t, "found", fmt.Sprint(Misspellings()), fmt.Sprint([]Misspelling{want}))
}
