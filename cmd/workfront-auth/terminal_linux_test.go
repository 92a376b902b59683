package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	. "github.com/workfrontauth/workfrontauth/internal/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/testmock"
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
