package keyfile

import (
	"encoding/base64"
	"encoding/hex"
	"regexp"
	"strings"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func errorOf(input, passphrase string) error {
	_, err := Decode([]byte(input), []byte(passphrase))
	return err
}

func TestReferenceIsNotTakenForAPath(t *testing.T) {
	for _, reference := range References {
		Equal(t, reference, errorOf(`"`+reference+"\"\n", ""), errReference)
	}
}

func TestLostBackslashesAreNamed(t *testing.T) {
	encrypted := encryptedForms(t)
	for _, lineEnd := range []string{"n", "rn"} {
		read := strings.NewReplacer("\n", lineEnd).Replace
		for _, form := range []string{keyPEM, plainForms(t)["PKCS#1"], encrypted["PKCS#8 AES"], encrypted["legacy AES"]} {
			WantError(t, errorOf(read(form), passphrase), "lost its backslashes")
		}
		Equal(t, "with no passphrase", errorOf(read(encrypted["legacy AES"]), ""), errLocked)
		Equal(t, "with only a wrong passphrase", errorOf(encrypted["legacy AES"], "wrong"), errPassphrase)
		Equal(t, "a certificate", errorOf(read(certPEM), ""), errCertificate)
	}
}

func TestKeyInHexIsNamed(t *testing.T) {
	for _, forms := range []map[string]string{plainForms(t), encryptedForms(t)} {
		for name, form := range forms {
			digits := hex.EncodeToString([]byte(form))
			for _, input := range []string{digits + "\n", "0x" + strings.ToUpper(digits), regexp.MustCompile(`.{60}`).ReplaceAllString(digits, "$0\n")} {
				Equal(t, name, errorOf(input, ""), errHex)
			}
		}
	}
	for _, other := range []string{"\x30\x82 is how DER starts", "a secret", certPEM} {
		Equal(t, "hex that is no key", errorOf(hex.EncodeToString([]byte(other)), ""), errUnknown)
	}
}

func TestPKCS12InBERGetsTheAdviceForPKCS12(t *testing.T) {
	der := plainForms(t)["PKCS#12"]
	for _, ber := range []string{"\x30\x80" + der[4:] + "\x00\x00", der[:7] + "\x30\x80" + der[11:] + "\x00\x00"} {
		Equal(t, "error", errorOf(ber, ""), errPKCS12)
		Equal(t, "error in base64", errorOf(base64.StdEncoding.EncodeToString([]byte(ber)), ""), errPKCS12)
	}
}
