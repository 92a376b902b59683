package origin

import (
	"errors"
	"net/url"
	"testing"
)

const acme = "https://acme.my.workfront.com"

var valid = map[string]string{
	"acme":                           acme,
	"\t ACME \n":                     acme,
	"acme/":                          acme,
	"acme.my.workfront.com":          acme,
	"acme.my.workfront.com.":         acme,
	"acme.my.workfront.com:0443":     acme,
	"HTTPS://Acme.My.Workfront.com/": acme,
	acme + ":443/project/50%?x=%zz":  acme,
	acme + "?next=http://other/":     acme,
	"acme?next=https://other/":       acme,
	"192.0.2.1":                      "https://192.0.2.1",
	"[2001:db8::1]":                  "https://[2001:db8::1]",
	"acme.my.workfront.com#/a@b":     acme,
	"acme.my.workfront.adobe.com":    "https://acme.my.workfront.adobe.com",
	"acme.sb01.workfront.com":        "https://acme.sb01.workfront.com",
	"acme.sb01":                      "https://acme.sb01.workfront.com",
	"Acme.Preview/":                  "https://acme.preview.workfront.com",
	"acme.testdrive":                 "https://acme.testdrive.workfront.com",
	"acme.my":                        acme,
	"https://acme.my":                "https://acme.my",
	"acme.example":                   "https://acme.example",
	"gateway:8443":                   "https://gateway:8443",
	"https://gateway":                "https://gateway",
	"localhost":                      "https://localhost",
	"http://localhost:8080":          "http://localhost:8080",
	"http://127.0.0.1:80/x":          "http://127.0.0.1",
	"http://[::1]:9":                 "http://[::1]:9",
	"[::1]":                          "https://[::1]",
}

var invalid = map[string]error{
	"":                                   errMalformed,
	"https://":                           errMalformed,
	"https:/acme.my.workfront.com":       errMalformed,
	"ftp://acme.my.workfront.com":        errMalformed,
	"acme corp":                          errMalformed,
	"acme..com":                          errMalformed,
	"-acme":                              errMalformed,
	"acmé":                               errMalformed,
	"[fe80::1%25eth0]":                   errMalformed,
	"https://stage.experience.adobe.com": errExperience,
	"acme:0":                             errMalformed,
	"acme:70000":                         errMalformed,
	"admin@acme.example":                 errUserinfo,
	"http://acme.my.workfront.com":       errPlainHTTP,
	"http://127.0.0.1.example.com":       errPlainHTTP,
	"http://192.0.2.1":                   errPlainHTTP,
	"http://[2001:db8::1]":               errPlainHTTP,
	"https://experience.adobe.com/#/@acme/so:acme/workfront": errExperience,
}

func TestParse(t *testing.T) {
	for domain, want := range valid {
		if o, err := Parse(domain); err != nil || o.String() != want {
			t.Errorf("Parse(%q) = %v, %v; want %s", domain, o, err, want)
		}
	}
	for domain, want := range invalid {
		if _, err := Parse(domain); !errors.Is(err, want) {
			t.Errorf("Parse(%q) = %v; want %v", domain, err, want)
		}
	}
}

func TestParseHostTakesNoShortName(t *testing.T) {
	for host, want := range map[string]bool{
		"workfront.adobe.io": true, "localhost": true, "[::1]": true, "https://acme.my": true,
		"acme": false, "acme.my": false, "*.adobe.io": false,
	} {
		if _, err := ParseHost(host); (err == nil) != want {
			t.Errorf("ParseHost(%q) = %v", host, err)
		}
	}
}

func TestSame(t *testing.T) {
	for raw, want := range map[string]bool{
		"https://A.example:443/x": true, "http://a.example:443": false, "https://b.example": false, "https://a.example:8443": false,
	} {
		if u, err := url.Parse(raw); err != nil || Same(u, &url.URL{Scheme: "https", Host: "a.example"}) != want {
			t.Errorf("%s: want Same = %t (%v)", raw, want, err)
		}
	}
}

func TestIsUnfamiliar(t *testing.T) {
	for domain, want := range map[string]bool{"acme": false, "localhost": false, "acme.test": false, "gateway.example": true} {
		if o, err := Parse(domain); err != nil || o.IsUnfamiliar() != want {
			t.Errorf("%s: want IsUnfamiliar = %t (%v)", domain, want, err)
		}
	}
}

func TestURLThatMayGetASecret(t *testing.T) {
	for raw, want := range map[string]bool{
		"https://ims.example/token": true, "http://LOCALHOST:1/token": true, "http://127.0.0.1/token": true, "http://[::1]/token": true,
		"http://ims.example/token": false, "http://192.0.2.1/token": false, "ftp://ims.example/token": false,
		"https:///token": false, "https://me@ims.example/token": false, "https://ims.example/%zz": false,
	} {
		if err := CheckURL(raw); (err == nil) != want {
			t.Errorf("CheckURL(%q) = %v", raw, err)
		}
	}
}

func TestMembership(t *testing.T) {
	for _, tt := range []struct {
		domain, url          string
		contains, downgraded bool
	}{
		{"acme", "https://ACME.my.workfront.com:443/x", true, false},
		{"acme", "https://acme.my.workfront.adobe.com", true, false},
		{"acme.my.workfront.adobe.com", acme, true, false},
		{"acme", acme + ":8443", false, false},
		{"acme", acme + ".example.com", false, false},
		{"acme", "https://acme.preview.workfront.com", false, false},
		{"acme.sb01.workfront.com", acme, false, false},
		{"acme.sb01", "https://acme.sb01.workfront.adobe.com", true, false},
		{"acme.preview.workfront.adobe.com", "https://acme.preview.workfront.com", true, false},
		{"acme.sb01", "https://acme.sb02.workfront.adobe.com", false, false},
		{"acme.sb01", "https://acme.my.workfront.adobe.com", false, false},
		{"acme.sb01", "http://acme.sb01.workfront.adobe.com", false, true},
		{"www.workfront.com", "https://www.workfront.adobe.com", false, false},
		{"acid", "https://acİd.my.workfront.com", false, false},
		{"acme", "http://acme.my.workfront.com", false, true},
		{"acme", "http://acme.my.workfront.adobe.com:443", false, true},
		{"https://127.0.0.1:1", "http://127.0.0.1:1", false, true},
		{"https://127.0.0.1:1", "http://127.0.0.1:2", false, false},
		{"http://127.0.0.1:1", "http://127.0.0.1:1", true, false},
	} {
		o, err := Parse(tt.domain)
		if err != nil {
			t.Fatal(err)
		}
		u, err := url.Parse(tt.url)
		if err != nil {
			t.Fatal(err)
		}
		if c, d := o.Contains(u), o.Downgraded(u); c != tt.contains || d != tt.downgraded {
			t.Errorf("%s, %s: Contains = %t, Downgraded = %t", tt.domain, tt.url, c, d)
		}
	}
}

func FuzzParse(f *testing.F) {
	for domain := range valid {
		f.Add(domain)
	}
	for domain := range invalid {
		f.Add(domain)
	}
	f.Fuzz(func(t *testing.T, domain string) {
		o, err := Parse(domain)
		if err != nil {
			return
		}
		u, err := url.Parse(o.String() + "/path")
		if err != nil || !o.Contains(u) || u.Path != "/path" || u.User != nil {
			t.Fatalf("%q gives %s, which is no base for URLs (%v)", domain, o, err)
		}
		if u.Scheme != "https" && !isLoopback(u.Hostname()) {
			t.Fatalf("%q gives %s, which is not encrypted", domain, o)
		}
		if again, err := Parse(o.String()); err != nil || again != o {
			t.Fatalf("%q gives %s, which gives %s, %v", domain, o, again, err)
		}
	})
}
