package main

import (
	"regexp"
	"strings"
	"testing"

	"github.com/workfrontauth/workfrontauth/internal/test/testkey"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func TestRun(t *testing.T) {
	tenant := workfronttest.NewServer(nil)
	defer tenant.Close()
	cfg := tenant.Config()
	t.Setenv("WORKFRONT_CLIENT_ID", cfg.ClientID)
	t.Setenv("WORKFRONT_CLIENT_SECRET", cfg.ClientSecret)
	t.Setenv("WORKFRONT_CLIENT_SECRET_FILE", "")
	t.Setenv("WORKFRONT_CUSTOMER_ID", cfg.CustomerID)
	t.Setenv("WORKFRONT_USER_ID", cfg.UserID)
	t.Setenv("WORKFRONT_PRIVATE_KEY", testkey.PEM(cfg.Key))
	t.Setenv("WORKFRONT_PRIVATE_KEY_FILE", "")
	t.Setenv("WORKFRONT_ADOBE_CREDENTIALS_FILE", "")
	t.Setenv("WORKFRONT_ADOBE_ORG_ID", "")
	t.Setenv("WORKFRONT_ADOBE_TOKEN_URL", tenant.ServerToServerConfig().TokenURL)

	once := "^200 OK\n.*" + cfg.UserID + ".*\n$"
	for _, tt := range []struct{ domain, download, want string }{
		{"", "", `(?s)fake tenant.*JWT flow.*200 OK.*"sessionID".*Server-to-Server.*200 OK.*"Authorization"`},
		{cfg.Domain, "", once},
		{cfg.Domain, string(tenant.ServerToServerJSON()), once},
	} {
		t.Setenv("WORKFRONT_DOMAIN", tt.domain)
		t.Setenv("WORKFRONT_ADOBE_CREDENTIALS", tt.download)
		var out strings.Builder
		if err := run(&out); err != nil || !regexp.MustCompile(tt.want).MatchString(out.String()) {
			t.Errorf("with the domain %q: %v\n%s", tt.domain, err, &out)
		}
	}
}
