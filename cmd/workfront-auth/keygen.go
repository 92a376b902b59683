package main

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
	"time"
)

// The names that Adobe's openssl command uses.
const (
	keyFile  = "private.key"
	certFile = "certificate_pub.crt"
)

// validity is the -days flag.
type validity int

func (v *validity) String() string { return strconv.Itoa(int(*v)) }

func (v *validity) Set(s string) error {
	days, err := strconv.Atoi(s)
	if err != nil || days < 1 || days > 36500 {
		return errors.New("give a whole number from 1 to 36500")
	}
	*v = validity(days)
	return nil
}

func keygen(days int, stdout, stderr io.Writer) error {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		return err
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	now := time.Now()
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: "workfront-auth"},
		NotBefore: now.Add(-time.Hour), // This clock may be ahead.
		NotAfter:  now.AddDate(0, 0, days),
		KeyUsage:  x509.KeyUsageDigitalSignature,
	}
	certDER, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return err
	}

	// The certificate goes first, so that a failure never means deleting a key.
	if err := create(certFile, 0o644, &pem.Block{Type: "CERTIFICATE", Bytes: certDER}); err != nil {
		return err
	}
	if err := create(keyFile, 0o600, &pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}); err != nil {
		return errors.Join(err, os.Remove(certFile))
	}

	fmt.Fprintf(stdout, "%s\n%s\n", keyFile, certFile)
	fmt.Fprintf(stderr, `
Upload %s in Workfront: Setup > System > OAuth2 Applications >
your application > Add a public key. It is valid until %s.
Keep %s secret, and put its path in WORKFRONT_PRIVATE_KEY_FILE.
`, certFile, template.NotAfter.UTC().Format(time.DateOnly), keyFile)
	return nil
}

// create writes a new file whole or not at all.
func create(name string, mode fs.FileMode, block *pem.Block) error {
	f, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s already exists, so nothing was written; run keygen in another folder", name)
	}
	if err != nil {
		return fmt.Errorf("%w; run keygen in a folder that you can write to", err)
	}
	if err := errors.Join(pem.Encode(f, block), f.Sync(), f.Close()); err != nil {
		return errors.Join(err, os.Remove(name))
	}
	return nil
}
