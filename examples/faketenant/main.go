// Faketenant serves a fake Workfront tenant with one project on loopback, until
// it is interrupted. It prints the variables that point a shell at it. On Windows,
// that shell is PowerShell.
//
// Its credential is a Server-to-Server one, or with -jwt a JWT application. With
// -jwt it also prints the path of a download, to rehearse docs/migration.md with.
package main

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"flag"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"

	"github.com/workfrontauth/workfrontauth/examples/internal/sample"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func main() {
	log.SetFlags(0)
	jwt := flag.Bool("jwt", false, "print the variables of a JWT application")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, sample.Handler(tasks), *jwt, shellOn(runtime.GOOS), os.Stdout)
	if stop(); err != nil {
		log.Fatal(err)
	}
}

// tasks is enough for a search to have several pages.
const tasks = 250

// rivals are the variables that would bring in a real credential, or clash with the fake's.
const rivals = "WORKFRONT_ADOBE_CREDENTIALS WORKFRONT_ADOBE_CREDENTIALS_FILE WORKFRONT_ADOBE_ORG_ID WORKFRONT_CLIENT_SECRET_FILE WORKFRONT_PRIVATE_KEY"

// A syntax is how a shell unsets and sets variables.
type syntax struct{ unset, setFormat, quote string }

// shellOn returns the syntax of the usual shell on a system.
func shellOn(system string) syntax {
	if system == "windows" {
		return syntax{"Remove-Item -ErrorAction Ignore Env:" + strings.ReplaceAll(rivals, " ", ", Env:"), "$env:WORKFRONT_%s = '%s'\n", "''"}
	}
	return syntax{"unset " + rivals, "export WORKFRONT_%s='%s'\n", `'\''`}
}

func run(ctx context.Context, handler http.Handler, jwt bool, shell syntax, out io.Writer) error {
	tenant := workfronttest.NewServer(handler)
	defer tenant.Close()
	dir, err := os.MkdirTemp("", "faketenant")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	script := "# Paste these lines into another shell, and leave this program running.\n# Close that shell before you use a real credential.\n" + shell.unset + "\n"
	export := func(name, value string) {
		script += fmt.Sprintf(shell.setFormat, name, strings.ReplaceAll(value, "'", shell.quote))
	}
	cfg, download, keyFile := tenant.Config(), filepath.Join(dir, "download.json"), filepath.Join(dir, "private.key")
	if err := os.WriteFile(download, tenant.ServerToServerJSON(), 0o600); err != nil {
		return err
	}
	export("DOMAIN", cfg.Domain)
	export("ADOBE_TOKEN_URL", tenant.ServerToServerConfig().TokenURL)
	if jwt {
		key, err := x509.MarshalPKCS8PrivateKey(cfg.Key)
		if err != nil {
			return err
		}
		if err := os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600); err != nil {
			return err
		}
		export("CLIENT_ID", cfg.ClientID)
		export("CLIENT_SECRET", cfg.ClientSecret) // It is good only for this run of the fake.
		export("CUSTOMER_ID", cfg.CustomerID)
		export("USER_ID", cfg.UserID)
		export("PRIVATE_KEY_FILE", keyFile)
		script += "# To rehearse docs/migration.md, use this download: " + download + "\n"
	} else {
		export("ADOBE_CREDENTIALS_FILE", download)
	}
	if _, err := io.WriteString(out, script); err != nil {
		return err
	}
	<-ctx.Done()
	return nil
}
