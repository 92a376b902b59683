package keyfile

import (
	"errors"
	"fmt"
	"regexp"

	"github.com/workfrontauth/workfrontauth/internal/credential/pasted"
)

// guess looks at a text that has given no key, for a cause that says more than problem does.
func guess(s string, problem error) error {
	switch {
	case errors.Is(problem, errDamaged) && lostBackslashes.MatchString(s):
		return errBackslashes
	case errors.Is(problem, errPassphrase) && lostBackslashes.MatchString(s):
		return fmt.Errorf("%w: %w", problem, errBackslashes)
	case !errors.Is(problem, errUnknown):
		return problem
	case holdsKey(pasted.FromHex(s)):
		return errHex
	}
	for _, l := range lookalikes {
		if l.pattern.MatchString(s) {
			return l.err
		}
	}
	return problem
}

// lostBackslashes matches a BEGIN line whose \n has become n. No key's base64 starts so.
var lostBackslashes = regexp.MustCompile(`BEGIN [A-Z ]*PRIVATE KEY-+r?n`)

// holdsKey reports whether data has a private key, even one that is encrypted or unusable.
// A damaged one does not count, as random bytes can pass for that.
func holdsKey(data []byte) bool {
	_, err := find(data, nil)
	return err == nil || rank(err) > rank(errPublic) && !errors.Is(err, errDamaged)
}

var lookalikes = []struct {
	pattern *regexp.Regexp
	err     error
}{
	{regexp.MustCompile(`^$`), errEmpty},
	{regexp.MustCompile(`^PuTTY-User-Key-File`), errPuTTY},
	{regexp.MustCompile(`^(ssh|ecdsa)-\S+ AAAA`), errPublic},
	{regexp.MustCompile(`"kty"\s*:`), errJWK},
	{regexp.MustCompile(`^MI[GHIJ][\w+/]`), errDamaged}, // how long DER starts in base64
	{pasted.Reference, errReference},
	{pasted.Path, errPath},
}
