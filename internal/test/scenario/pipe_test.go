//go:build unix

package scenario_test

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/test/testkey"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// eachSecretFile runs f for each _FILE variable. Its load function makes a source
// of tokens with that variable set to a path. Its content function returns what
// belongs in the file now.
func eachSecretFile(t *testing.T, f func(t *testing.T, load func(path string) *workfrontauth.TokenSource, content func() string, rotate func())) {
	for _, variable := range []string{"ADOBE_CREDENTIALS", "CLIENT_SECRET", "PRIVATE_KEY"} {
		t.Run(variable, func(t *testing.T) {
			tenant := workfronttest.NewTenant(nil)
			jwt, log := tenant.Config(), new(SyncBuffer)
			values := map[string]string{"ADOBE_CREDENTIALS": string(tenant.ServerToServerJSON()), "CLIENT_SECRET": jwt.ClientSecret, "PRIVATE_KEY": testkey.PEM(jwt.Key)}
			load := func(path string) *workfrontauth.TokenSource {
				Setenv(t, "DOMAIN", jwt.Domain, "CLIENT_ID", jwt.ClientID, "CUSTOMER_ID", jwt.CustomerID, "USER_ID", jwt.UserID,
					"CLIENT_SECRET", jwt.ClientSecret, "PRIVATE_KEY", values["PRIVATE_KEY"], variable, "", variable+"_FILE", path)
				cfg := Must(workfrontauth.ConfigFromEnv())(t)
				cfg.Base, cfg.Logger = tenant, slog.New(slog.NewTextHandler(log, nil))
				return Must(workfrontauth.NewTokenSource(cfg))(t)
			}
			f(t, load, func() string { return values[variable] }, func() {
				if variable == "PRIVATE_KEY" {
					tenant.SetKeys(&testkey.Second().PublicKey)
				} else {
					tenant.SetSecrets("rotated")
				}
				values = map[string]string{"ADOBE_CREDENTIALS": string(tenant.ServerToServerJSON()), "CLIENT_SECRET": "rotated", "PRIVATE_KEY": testkey.PEM(testkey.Second())}
			})
			Omits(t, strings.ReplaceAll(log.String(), `WARN msg="workfrontauth: Adobe's cut-off`, ""), "WARN")
		})
	}
}

// namedPipe returns a pipe's path, and a function that offers a text to its next reader.
func namedPipe(t *testing.T) (path string, feed func(string)) {
	path = filepath.Join(t.TempDir(), "pipe")
	Equal(t, "mkfifo", syscall.Mkfifo(path, 0o600), nil)
	return path, func(text string) { go os.WriteFile(path, []byte(text), 0) } //nolint:errcheck // The reader shows a failure.
}

// wantWaits checks how long the first exchange and each later one take.
func wantWaits(t *testing.T, source *workfrontauth.TokenSource, later time.Duration) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		for _, want := range []time.Duration{0, later, later} {
			start := time.Now()
			source.Invalidate(Must(source.Token())(t))
			Equal(t, "wait", time.Since(start).Truncate(100*time.Millisecond), want)
		}
	})
}

func TestPipeThatHasRunDryDrawsNoWarning(t *testing.T) {
	eachSecretFile(t, func(t *testing.T, load func(string) *workfrontauth.TokenSource, content func() string, _ func()) {
		r, w, err := os.Pipe()
		defer Must(r, err)(t).Close()
		Must(w.WriteString(content()))(t)
		w.Close()
		wantWaits(t, load(fmt.Sprint("/dev/fd/", r.Fd())), 0)

		path, feed := namedPipe(t)
		feed(content())
		wantWaits(t, load(path), 1500*time.Millisecond)

		feed(content())
		source := load(path)
		Equal(t, "removal", os.Remove(path), nil)
		wantWaits(t, source, 0)
	})
}

func TestNamedPipeThatRunsDryKeepsItsNewestValue(t *testing.T) {
	eachSecretFile(t, func(t *testing.T, load func(string) *workfrontauth.TokenSource, content func() string, rotate func()) {
		path, feed := namedPipe(t)
		feed(content())
		source := load(path)
		source.Invalidate(Must(source.Token())(t))
		rotate()
		feed(content())
		source.Invalidate(Must(source.Token())(t))
		Equal(t, "removal", os.Remove(path), nil)
		Must(source.Token())(t) // The first value would be refused, and that would draw a warning.
	})
}

func TestNamedPipeThatIsFedRotatesTheCredential(t *testing.T) {
	eachSecretFile(t, func(t *testing.T, load func(string) *workfrontauth.TokenSource, content func() string, rotate func()) {
		path, feed := namedPipe(t)
		feed(content())
		source := load(path)
		source.Invalidate(Must(source.Token())(t))
		rotate()
		feed(content())
		Must(source.Token())(t)
	})
}
