package exchange

import (
	"crypto"
	"crypto/rsa"
	"slices"

	"github.com/workfrontauth/workfrontauth/internal/credential/pasted"
)

// Credentials are the parts of a Config that can rotate.
type Credentials struct {
	Secret string
	Key    crypto.Signer

	secrets []string // all the secrets that came together with Secret, which is one of them
	keyID   string   // the modulus of Key, asked for once because a KMS may be slow
}

// with returns c with a new secret and a new, checked key, where they are given.
// A record in place of a secret counts as not given, so that it is never sent.
func (c Credentials) with(secret string, key crypto.Signer, spares ...string) Credentials {
	if given := readings(secret); given != nil && !pasted.SecretIsRecord(secret) {
		c.Secret, c.secrets = given[0], given
	}
	for _, spare := range spares {
		if !pasted.SecretIsRecord(spare) {
			c.secrets = union(c.secrets, readings(spare))
		}
	}
	if key != nil {
		c.Key, c.keyID = key, ""
		if public, ok := key.Public().(*rsa.PublicKey); ok && public != nil { // a KMS may fail at any time
			c.keyID = public.N.String()
		}
	}
	return c
}

func (c Credentials) is(d Credentials) bool { return c.Secret == d.Secret && c.keyID == d.keyID }

// readings returns the secrets that a value may stand for. Adobe's aio tool
// saves a secret as a list, but a secret may also really have brackets.
func readings(value string) []string {
	if value = pasted.Trim(value); value == "" {
		return nil
	}
	return union(pasted.List(value), []string{value})
}

// union returns the distinct values of a and then of b.
func union(a, b []string) (all []string) {
	for _, value := range slices.Concat(a, b) {
		if !slices.Contains(all, value) {
			all = append(all, value)
		}
	}
	return all
}
