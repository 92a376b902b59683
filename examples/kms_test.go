package examples_test

import (
	"context"
	"crypto"
	"errors"
	"fmt"
	"io"
	"log"
	"time"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// kmsKey is a crypto.Signer whose private half stays in a key service.
type kmsKey struct {
	public crypto.PublicKey // fetched once, as Public is called often
	// signDigest asks the service for an RSA PKCS #1 v1.5 signature over SHA-256.
	signDigest func(ctx context.Context, digest []byte) ([]byte, error)
}

func (k kmsKey) Public() crypto.PublicKey { return k.public }

func (k kmsKey) Sign(_ io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	if opts.HashFunc() != crypto.SHA256 {
		return nil, errors.New("this key signs SHA-256 only")
	}
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	return k.signDigest(ctx, digest)
}

// The key may live in a KMS or an HSM.
func Example_kms() {
	cfg := workfronttest.NewTenant(answer("ok")).Config()
	service := cfg.Key // stands in for the KMS

	cfg.Key = kmsKey{
		public: service.Public(),
		signDigest: func(_ context.Context, digest []byte) ([]byte, error) {
			fmt.Println("the KMS signs")
			return service.Sign(nil, digest, crypto.SHA256)
		},
	}
	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		log.Fatal(err)
	}
	show(client.Get(cfg.BaseURL()))
	// Output:
	// the KMS signs
	// 200 ok
}
