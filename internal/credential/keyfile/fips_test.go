package keyfile

import (
	"crypto/fips140"
	"maps"
	"os"
	"os/exec"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

// The mode is fixed when a program starts, so the test runs itself again.
func TestInFIPSModeAKeyIsReadOrTheModeIsNamed(t *testing.T) {
	if !fips140.Enforced() {
		again := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
		again.Env = append(os.Environ(), "GODEBUG=fips140=only")
		output, _ := again.CombinedOutput()
		Contains(t, string(output), "--- PASS")
		return
	}
	var forms map[string]string
	fips140.WithoutEnforcement(func() {
		forms = encryptedForms(t)
		maps.Copy(forms, plainForms(t))
	})
	for name, form := range forms {
		got, err := Decode([]byte(form), []byte(passphrase))
		if err != nil && form != keyPEM {
			WantError(t, err, "FIPS mode", "openssl")
			Omits(t, err.Error(), "damaged")
		} else {
			Equal(t, name, key.Equal(Must(got, err)(t)), true)
		}
	}
}
