package workfrontauth

import (
	"crypto"
	"crypto/rsa"
	"fmt"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/cryptosigner"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/workfrontauth/workfrontauth/internal/credential/keyfile"
)

const jwtLifetime = 3 * time.Minute

// ParsePrivateKey reads an unencrypted RSA key of 2048 bits or more. The key may
// be PKCS#8 or PKCS#1, as PEM or DER, or it may be PKCS#12 with no password.
//
// It repairs what commonly happens to a key when it is copied. That includes
// other encodings and line ends, escapes, quotes, lost line breaks, base64
// around the key, and text or certificates beside it.
//
// An error says what the data seems to be and what to do, and quotes none of it.
// Data of over 1 MiB is refused.
func ParsePrivateKey(data []byte) (*rsa.PrivateKey, error) {
	return ParsePrivateKeyWithPassphrase(data, nil)
}

// ParsePrivateKeyWithPassphrase reads all that [ParsePrivateKey] does, and
// also encrypted PKCS#8, legacy encrypted PEM and protected PKCS#12.
func ParsePrivateKeyWithPassphrase(data, passphrase []byte) (*rsa.PrivateKey, error) {
	key, err := keyfile.Decode(data, passphrase)
	if err != nil {
		return nil, fmt.Errorf("workfrontauth: %w", err)
	}
	return key, nil
}

// sign returns the JWT that the exchange asks for, as made at the time now.
func sign(key crypto.Signer, customerID, userID string, now time.Time) (string, error) {
	signer, err := jose.NewSigner(
		jose.SigningKey{Algorithm: jose.RS256, Key: cryptosigner.Opaque(key)},
		new(jose.SignerOptions).WithType("JWT"),
	)
	if err != nil {
		return "", err
	}
	return jwt.Signed(signer).Claims(jwt.Claims{
		Issuer:  customerID,
		Subject: userID,
		Expiry:  jwt.NewNumericDate(now.Add(jwtLifetime)),
	}).Serialize()
}
