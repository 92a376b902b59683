package testmock

import (
	"crypto"
	"io"
	"sync"

	"github.com/workfrontauth/workfrontauth/internal/test/testkey"
)

func init() { testkey.ForTenant = sync.OnceValue(testkey.ForTenant) }

// A HookedKey is an opaque signer that calls Before ahead of each signature.
type HookedKey struct {
	crypto.Signer
	Before func() error
}

// Sign implements [crypto.Signer].
func (k HookedKey) Sign(rand io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	if err := k.Before(); err != nil {
		return nil, err
	}
	return k.Signer.Sign(rand, digest, opts)
}

// Unsigned spares a test the RSA arithmetic.
type Unsigned struct{ crypto.Signer }

// Sign implements [crypto.Signer].
func (Unsigned) Sign(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) {
	return []byte("signature"), nil
}
