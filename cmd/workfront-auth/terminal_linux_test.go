package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// terminal returns a new terminal, and a function that closes it and returns what it showed.
func terminal(t *testing.T) (tty *os.File, shown func() string) {
	t.Helper()
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skip(err)
	}
	t.Cleanup(func() { screen.Close() })
	Equal(t, "unlocking", unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0), nil)
	tty = Must(os.OpenFile(fmt.Sprint("/dev/pts/", Must(unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN))(t)), os.O_RDWR|unix.O_NOCTTY, 0))(t)
	return tty, func() string {
		tty.Close()
		text, _ := io.ReadAll(screen) // A closed terminal ends in an error.
		return string(text)
	}
}

func TestCallNamesTheCutOffOnATerminal(t *testing.T) {
	for g, want := range map[Grant]int{JWTGrant: 1, ServerGrant: 0} {
		serve(t, g, describe)
		t.Setenv("WORKFRONT_TOKEN_CACHE_DIR", "tokens")
		for _, token := range []string{"a new token", "a cached token"} {
			tty, shown := terminal(t)
			Equal(t, "status", run(t.Context(), []string{"call", "/t"}, nil, io.Discard, tty), 0)
			Equal(t, "notices with "+token, strings.Count(shown(), "1 February 2027"), want)
		}
	}
}

// A slowly is a body that gives one byte every two seconds.
type slowly struct{ io.Reader }

func (s slowly) Read(p []byte) (int, error) {
	time.Sleep(2 * time.Second)
	return s.Reader.Read(p[:1])
}

func TestProgressIsShownOnlyOnATerminalThatDoesNotGetTheBody(t *testing.T) {
	withAcme(t, describe, func(t *testing.T, _ Grant, tenant *workfronttest.Tenant) {
		failFor(time.Hour, tenant, false, func(req *http.Request) (*http.Response, error) {
			Must(io.ReadAll(slowly{req.Body}))(t)
			return &http.Response{StatusCode: http.StatusOK, ContentLength: 2, Body: io.NopCloser(slowly{strings.NewReader("@@")})}, nil
		})
		args := []string{"call", "/t", "-d[]"}
		_, stderr := command(t, 0, args...)
		Equal(t, "with no terminal", stderr, "")

		tty, shown := terminal(t)
		Equal(t, "status", run(t.Context(), args, nil, io.Discard, tty), 0)
		Contains(t, shown(), "\rsent 1 B of 2 B (50%) at ", "\rreceived 1 B of 2 B (50%) at ")

		tty, shown = terminal(t)
		Equal(t, "status", run(t.Context(), args, nil, tty, tty), 0)
		Equal(t, "the body follows an erased line", strings.HasSuffix(shown(), " \r@@"), true)
	})
}

func TestEachRetryIsOneLineOnATerminal(t *testing.T) {
	withAcme(t, describe, func(t *testing.T, _ Grant, tenant *workfronttest.Tenant) {
		failFor(time.Hour, tenant, false, InTurn(Status(503, "Retry-After", "120"), Hang, Status(200)))
		tty, shown := terminal(t)
		Equal(t, "status", run(t.Context(), []string{"call", "/t", "--retry", "5"}, nil, io.Discard, tty), 0)
		text := shown()
		Contains(t, text, "workfront-auth: the answer was 503 Service Unavailable; retrying in 2m0s\r\n"+
			"workfront-auth: nothing was heard for three minutes; retrying in 2s\r\n")
		Equal(t, "lines", strings.Count(text, "retrying"), 2)
	})
}
