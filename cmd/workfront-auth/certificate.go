package main

import (
	"bytes"
	"context"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"
)

// maxInput bounds the -cert file.
const maxInput = 1 << 20

// certificate is the step of check that compares the key with -cert.
func (c *checker) certificate(context.Context) (string, error) {
	certs, err := readCertificates(c.certPath)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // the flag may hold something other than a path
	}
	if err != nil {
		return "", fmt.Errorf("cannot read the -cert file: %w; give the path of %s", err, certFile)
	}
	for _, cert := range certs {
		if public, ok := cert.PublicKey.(*rsa.PublicKey); !ok || !public.Equal(c.cfg.Key.Public()) {
			continue
		}
		date := cert.NotAfter.UTC().Format(time.DateOnly)
		if time.Now().After(cert.NotAfter) {
			// Adobe does not say whether expiry is enforced; the exchange will tell.
			return "matches the key, but EXPIRED on " + date + `; replace the pair with "workfront-auth keygen"`, nil
		}
		return "matches the key; expires on " + date, nil
	}
	return "", errors.New("does not match the key; use the key that was made with it, or upload this key's own certificate")
}

// readCertificates reads a file of DER or PEM.
func readCertificates(path string) ([]*x509.Certificate, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxInput+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxInput {
		return nil, errors.New("it is over 1 MiB")
	}

	certs, _ := x509.ParseCertificates(data) // nil unless it is DER
	// Keeping only ASCII undoes byte-order marks and UTF-16.
	data = bytes.Map(func(r rune) rune {
		if r == 0 || r > '~' {
			return -1
		}
		return r
	}, data)
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		if cert, err := x509.ParseCertificate(block.Bytes); err == nil {
			certs = append(certs, cert)
		}
	}
	if len(certs) == 0 {
		return nil, errors.New("it holds no certificate as PEM or DER")
	}
	return certs, nil
}
