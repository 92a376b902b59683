package request

import (
	"math/rand/v2"
	"net/url"
	"testing"

	"github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func TestEscapingKeepsWhatTheServerDecodes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"%", "%2", "%2f", "%C3", "f", "g", "+", " ", ";", "#", "$", "é", "\xff", "\x00"}
	for range 2000 {
		var s string
		for range rng.IntN(8) {
			s += pieces[rng.IntN(len(pieces))]
		}
		testkit.Equal(t, "as a value", testkit.Must(url.QueryUnescape(valueEncoding.escape(s)))(t), s)
		for _, e := range []*encoding{queryEncoding, formEncoding} {
			testkit.Equal(t, "as encoded text", testkit.Must(url.ParseQuery("a="+e.escape(s)))(t).Get("a"), unescape(s))
		}
	}
}

func TestPercentThatBeginsNoEscapeStandsForItself(t *testing.T) {
	for encoded, want := range map[string]string{"50%": "50%", "%%41+%4;%zz%2b": "%A %4;%zz+", "%e9%": "\xe9%"} {
		testkit.Equal(t, encoded, unescape(encoded), want)
	}
}
