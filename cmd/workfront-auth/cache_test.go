package main

import (
	"os"
	"os/exec"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func TestManyStartsShareOneToken(t *testing.T) {
	program := build(t)
	for _, g := range []Grant{JWTGrant, ServerGrant} {
		tenant := workfronttest.NewServer(nil)
		defer tenant.Close()
		configure(t, tenant)
		if g == ServerGrant {
			t.Setenv("WORKFRONT_ADOBE_CREDENTIALS", string(tenant.ServerToServerJSON()))
		}
		t.Setenv("WORKFRONT_TOKEN_CACHE_DIR", "tokens")
		start := func(args ...string) string {
			return string(Must(exec.CommandContext(t.Context(), program, args...).Output())(t))
		}

		first := start("token")
		for range 20 {
			Equal(t, "token", start("token"), first)
		}
		Contains(t, start("token", "-headers"), first)
		Equal(t, "exchanges", tenant.Exchanges(), 1)

		second := start("token", "-new")
		Equal(t, "-new replaces the entry", second != first && start("token") == second, true)
		Equal(t, "exchanges after -new", tenant.Exchanges(), 2)
		start("check")
		Equal(t, "exchanges after check", tenant.Exchanges(), 3)
	}
}

func TestNothingIsStoredWithoutTheVariable(t *testing.T) {
	tenant := workfronttest.NewServer(nil)
	defer tenant.Close()
	configure(t, tenant)
	command(t, 0, "token")
	_, stderr := command(t, 0, "token", "-new")
	Contains(t, stderr, "no cache was replaced", "WORKFRONT_TOKEN_CACHE_DIR")
	command(t, 0, "token")
	Equal(t, "exchanges", tenant.Exchanges(), 3)
	Equal(t, "files", len(Must(os.ReadDir("."))(t)), 0)
}

func TestUnwritableCacheIsANote(t *testing.T) {
	tenant := workfronttest.NewServer(nil)
	defer tenant.Close()
	configure(t, tenant)
	t.Setenv("WORKFRONT_TOKEN_CACHE_DIR", TempFile(t, "not a folder"))
	_, stderr := command(t, 0, "token")
	Contains(t, stderr, "the token was not stored", "WORKFRONT_TOKEN_CACHE_DIR")
	stdout, _ := command(t, 0, "check")
	Contains(t, stdout, "the token was not stored")
}
