package call

import (
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func TestCensorFindsATokenHoweverItIsSplit(t *testing.T) {
	const token = "aabac"
	rng := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		var (
			text  string
			reads []io.Reader
			out   strings.Builder
		)
		for range rng.IntN(12) {
			piece := []string{"a", "aa", "ab", "bac", "ac", "c", token}[rng.IntN(7)]
			text, reads = text+piece, append(reads, strings.NewReader(piece))
		}
		Equal(t, "error", censor(&out, io.MultiReader(reads...), func() []string { return []string{"other", token} }), nil)
		Equal(t, text, out.String(), strings.ReplaceAll(text, token, "[redacted]"))
	}
}

func TestCensorPrintsNoPartOfATokenThatBreaksOff(t *testing.T) {
	var out strings.Builder
	err := censor(&out, io.MultiReader(strings.NewReader("id=toke"), iotest.ErrReader(io.ErrUnexpectedEOF)), func() []string { return []string{"token"} })
	Equal(t, "error", err, io.ErrUnexpectedEOF)
	Equal(t, "output", out.String(), "id=")
}
