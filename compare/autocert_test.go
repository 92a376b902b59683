package main

import (
	"testing"

	"golang.org/x/crypto/acme/autocert"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func TestAutocertStoreIsATokenCache(t *testing.T) {
	for _, s := range []side{ours, oursServerToServer} {
		tenant := workfronttest.NewTenant(emptyData)
		cfg := s.config(tenant)
		cfg.TokenCache = autocert.DirCache(t.TempDir())
		for range 5 {
			Get(Must(workfrontauth.NewClient(cfg))(t), cfg.BaseURL()).Want(t, 200)
		}
		Equal(t, "exchanges of "+s.name, tenant.Exchanges(), 1)
	}
}
