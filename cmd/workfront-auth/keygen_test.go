package main

import (
	"crypto/rsa"
	"os"
	"runtime"
	"testing"
	"time"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func TestKeygenThenCheck(t *testing.T) {
	tenant := workfronttest.NewServer(nil)
	defer tenant.Close()
	configure(t, tenant)

	_, stderr := command(t, 0, "keygen")
	Contains(t, stderr, "Add a public key")
	if mode := Must(os.Stat(keyFile))(t).Mode(); mode != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("the key's mode is %v", mode)
	}
	cert := Must(readCertificates(certFile))(t)[0]
	if days := time.Until(cert.NotAfter).Hours() / 24; days < 364 || days > 366 {
		t.Errorf("valid for %.1f days", days)
	}

	tenant.SetKeys(cert.PublicKey.(*rsa.PublicKey))
	t.Setenv("WORKFRONT_PRIVATE_KEY", "")
	t.Setenv("WORKFRONT_PRIVATE_KEY_FILE", keyFile)
	stdout, _ := command(t, 0, "check", "-cert", certFile)
	Contains(t, stdout, "ok    configuration", "RSA, 2048 bits", "expires on "+cert.NotAfter.Format(time.DateOnly),
		"ok    exchange", `calls act as "Test User"`, "1 February 2027", "WORKFRONT_ADOBE_CREDENTIALS_FILE")
}

func TestKeygenOverwritesNothingAndLeavesNoHalfPair(t *testing.T) {
	for _, name := range []string{keyFile, certFile} {
		t.Chdir(t.TempDir())
		WriteFile(t, name, "mine")
		_, stderr := command(t, 1, "keygen")
		Contains(t, stderr, name+" already exists")
		if files := Must(os.ReadDir("."))(t); len(files) != 1 || string(Must(os.ReadFile(name))(t)) != "mine" {
			t.Errorf("left %v", files)
		}
	}
}
