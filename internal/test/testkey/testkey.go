// Package testkey generates keys for the fake tenant and for this module's tests.
package testkey

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"sync"
	"time"
)

// Two different keys, each generated when first asked for.
var (
	First  = sync.OnceValue(func() *rsa.PrivateKey { return New(2048) })
	Second = sync.OnceValue(func() *rsa.PrivateKey { return New(2048) })
)

// ForTenant returns the key of a new fake tenant. Package testmock replaces it, so
// that this module's many tenants need not each generate one.
var ForTenant = func() *rsa.PrivateKey { return New(2048) }

// New generates a key.
func New(bits int) *rsa.PrivateKey { return must(rsa.GenerateKey(rand.Reader, bits)) }

// PEM returns key as unencrypted PKCS#8, the form that openssl writes.
func PEM(key crypto.Signer) string {
	return Armor("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(key)))
}

// Certificate returns a self-signed certificate for key.
func Certificate(key crypto.Signer, notAfter time.Time) *x509.Certificate {
	template := &x509.Certificate{NotAfter: notAfter}
	return must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))))
}

// Armor returns der as a PEM block.
func Armor(label string, der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der}))
}

// must is for calls that fail only if the arguments in this file are wrong.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
