package workfrontauth_test

import (
	"crypto"
	"crypto/rsa"
	"strings"
	"testing"

	"github.com/youmark/pkcs8"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/test/testkey"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// The tests of package keyfile have the many forms of a key. Those of grant_jwt.go check the JWT's claims.

func TestParsedKeySignsAJWTThatTheTenantTakes(t *testing.T) {
	tenant := workfronttest.NewTenant(nil)
	cfg := tenant.Config()
	cfg.Key = Must(workfrontauth.ParsePrivateKey([]byte(testkey.PEM(testkey.Second()))))(t)
	for accepted, key := range map[bool]*rsa.PrivateKey{true: testkey.Second(), false: testkey.First()} {
		tenant.SetKeys(&key.PublicKey)
		_, err := Must(workfrontauth.NewTokenSource(cfg))(t).Token()
		Equal(t, "accepted", err == nil, accepted)
	}
}

func TestParsePrivateKeySaysWhatIsWrong(t *testing.T) {
	whole := testkey.PEM(testkey.First())
	for data, says := range map[string]string{"": "empty", whole[:500]: "truncated", "./private.key": "file path"} {
		key, err := workfrontauth.ParsePrivateKey([]byte(data))
		WantError(t, err, "workfrontauth: ", says)
		Omits(t, err.Error(), strings.Split(whole, "\n")[2])
		Equal(t, "key", key, nil)
	}
}

func TestEncryptedKeyNeedsItsPassphrase(t *testing.T) {
	const passphrase = "correct horse"
	quick := &pkcs8.Opts{Cipher: pkcs8.AES256CBC, KDFOpts: pkcs8.PBKDF2Opts{SaltSize: 8, IterationCount: 2, HMACHash: crypto.SHA256}}
	data := []byte(testkey.Armor("ENCRYPTED PRIVATE KEY", Must(pkcs8.MarshalPrivateKey(testkey.First(), []byte(passphrase), quick))(t)))

	key := Must(workfrontauth.ParsePrivateKeyWithPassphrase(data, []byte(passphrase)))(t)
	Equal(t, "the same key", key.Equal(testkey.First()), true)

	_, err := workfrontauth.ParsePrivateKeyWithPassphrase(data, []byte("mistyped"))
	WantError(t, err, "the passphrase is wrong")
	Omits(t, err.Error(), "mistyped")

	_, err = workfrontauth.ParsePrivateKey(data)
	WantError(t, err, "encrypted", "ParsePrivateKeyWithPassphrase")
}
