package exchange

import (
	"crypto"
	"crypto/rsa"

	"github.com/workfrontauth/workfrontauth/internal/text"
)

// Credentials are the parts of a Config that can rotate.
type Credentials struct {
	Secret string
	Key    crypto.Signer

	public *rsa.PublicKey // of Key, asked for once because a KMS may be slow
}

// with returns c with the secret and the checked key, where they are given.
// Every secret passes through here, and is trimmed.
func (c Credentials) with(secret string, key crypto.Signer) Credentials {
	if secret = text.Trim(secret); secret != "" {
		c.Secret = secret
	}
	if key != nil {
		c.Key = key
		c.public, _ = key.Public().(*rsa.PublicKey)
	}
	return c
}

// fallbacks returns the ways to undo what has changed since old, the mildest
// first. It is empty if nothing has changed.
func (c Credentials) fallbacks(old Credentials) []Credentials {
	switch newSecret, newKey := c.Secret != old.Secret, c.public != nil && !c.public.Equal(old.public); {
	case newSecret && newKey:
		return []Credentials{old.with(c.Secret, nil), c.with(old.Secret, nil), old}
	case newSecret || newKey:
		return []Credentials{old}
	}
	return nil
}
