package main

import (
	"errors"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/workfrontauth/workfrontauth/internal/test/testkey"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// command runs the program and checks its exit status.
func command(t *testing.T, status int, args ...string) (stdout, stderr string) {
	t.Helper()
	return commandWith(t, strings.NewReader(""), status, args...)
}

// commandWith is command with a standard input.
func commandWith(t *testing.T, stdin io.Reader, status int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs SyncBuffer
	if got := run(t.Context(), args, stdin, &out, &errs); got != status {
		t.Errorf("%q exits with %d, want %d\n%s%s", args, got, status, &out, &errs)
	}
	return out.String(), errs.String()
}

// configure points the variables at tenant, from an empty folder.
func configure(t *testing.T, tenant *workfronttest.Tenant) {
	t.Helper()
	t.Chdir(t.TempDir())
	cfg := tenant.Config()
	Setenv(t, "DOMAIN", cfg.Domain, "CLIENT_ID", cfg.ClientID, "CUSTOMER_ID", cfg.CustomerID, "USER_ID", cfg.UserID,
		"CLIENT_SECRET", cfg.ClientSecret, "PRIVATE_KEY", testkey.PEM(cfg.Key), "ADOBE_TOKEN_URL", tenant.ServerToServerConfig().TokenURL)
}

func TestUsage(t *testing.T) {
	t.Chdir(t.TempDir())
	for line, status := range map[string]int{
		"-h": 0, "help": 0, "keygen -h": 0, "check --help": 0, "token -h": 0, "call -h": 0, "call /a -h": 0, "call -h /a": 0,
		"": 2, "login": 2, "token extra": 2, "check -secret x": 2, "keygen -days 0": 2, "keygen -days x": 2,
	} {
		usage, other := command(t, status, strings.Fields(line)...)
		if status != 0 { // Only help that was asked for goes to standard output.
			usage, other = other, usage
		}
		Contains(t, usage, "Usage: workfront-auth")
		Equal(t, "the other stream of "+line, other, "")
	}
}

// source is the folder of this package, since tests leave it.
var source, _ = os.Getwd()

// bin is the folder for the built command, and buildOnce builds it.
var (
	bin       string
	buildOnce = sync.OnceValues(func() ([]byte, error) {
		return exec.Command("go", "build", "-C", source, "-o", bin, ".").CombinedOutput()
	})
)

func TestMain(m *testing.M) {
	var err error
	if bin, err = os.MkdirTemp("", "workfront-auth"); err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(bin)
	m.Run()
}

// build returns the path of the built command.
func build(t testing.TB) string {
	t.Helper()
	if out, err := buildOnce(); errors.Is(err, exec.ErrNotFound) {
		t.Skip(err)
	} else if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return filepath.Join(bin, "workfront-auth")
}

func TestVersion(t *testing.T) {
	stdout, _ := command(t, 0, "version")
	Contains(t, stdout, "workfront-auth ", runtime.Version(), "Server-to-Server")
}
