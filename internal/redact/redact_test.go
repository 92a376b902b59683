package redact

import (
	"fmt"
	"net/url"
	"os"
	"strings"
	"testing"
)

func TestString(t *testing.T) {
	const secret = "p8e-a/b c\xff"
	for text, want := range map[string]string{
		"a " + secret + " z":                     "a [redacted] z",
		secret + secret:                          "[redacted][redacted]",
		url.QueryEscape(url.QueryEscape(secret)): "[redacted]",
		`%70%38e-a\/b+c\ufffd"`:                  `[redacted]"`,
		"Bearer eyJhbGciOiJSUzI1NiJ9.e30.c2ln!":  "Bearer [redacted]!",
		"p8e-%62/b c\xff":                        "p8e-%62/b c\xff",
		"p8e-x61/b c\xff":                        "p8e-x61/b c\xff",
		"p+e-a/b c\xff":                          "p+e-a/b c\xff",
		"p8e-a/b é eyJ":                          "p8e-a/b é eyJ",
	} {
		if got := String(text, "", secret); got != want {
			t.Errorf("String(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestOneLine(t *testing.T) {
	if got := OneLine(" a  b\r\n\x1bc "); got != "a b c" {
		t.Errorf("OneLine = %q", got)
	}
}

func TestRedactedTimeoutStaysOne(t *testing.T) {
	err := Error(&url.Error{URL: "secret", Err: os.ErrDeadlineExceeded}, "secret")
	if shown := fmt.Sprintf("%v %#v", err, err); !os.IsTimeout(err) || strings.Contains(shown, "secret") {
		t.Errorf("timeout %t: %s", os.IsTimeout(err), shown)
	}
}

// Compiling a pattern for this token takes thousands of allocations.
func TestLongTokenIsCheap(t *testing.T) {
	token := strings.Repeat("aB3-_.", 200)
	if n := testing.AllocsPerRun(10, func() { _ = Error(os.ErrDeadlineExceeded, token) }); n > 100 {
		t.Errorf("%v allocations", n)
	}
}
