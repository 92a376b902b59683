package keyfile

import (
	"bytes"
	"crypto/fips140"
	"crypto/rsa"
	"crypto/x509"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"slices"
	"strings"

	"github.com/youmark/pkcs8"
	"software.sslmate.com/src/go-pkcs12"
)

// maxDER bounds the arithmetic that checking a key can cost. It is room for a
// 16,384-bit key with a chain of certificates.
const maxDER = 32 << 10

var oidRSA = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 1, 1}

// A decoder turns the blocks of one input into keys.
type decoder struct {
	passphrase []byte
	budget     int64 // the key derivation work that it may still do
}

// decode returns the usable key in b, or says what b is.
func (d *decoder) decode(b block) (key *rsa.PrivateKey, err error) {
	switch {
	case strings.Contains(b.label, "OPENSSH"):
		return nil, errOpenSSH
	case len(b.der) > maxDER:
		return nil, errUnknown
	case b.dekInfo != "" && fips140.Enforced(): // Its key is derived with MD5, which would panic.
		return nil, errFIPS
	case b.dekInfo != "":
		key, err = d.legacy(b)
	default:
		key, err = d.byStructure(b)
	}
	switch {
	case fips140.Enforced() && (errors.Is(err, errPKCS8) || errors.Is(err, errPKCS12)): // The libraries do not say why they failed.
		return nil, errFIPS
	case err != nil:
		return nil, err
	}
	return key, Check(key.Public())
}

// byStructure tells the formats apart by the types of their first fields.
func (d *decoder) byStructure(b block) (*rsa.PrivateKey, error) {
	const integer, sequence, octets, bits = asn1.TagInteger, asn1.TagSequence, asn1.TagOctetString, asn1.TagBitString

	var whole asn1.RawValue
	if _, err := asn1.Unmarshal(b.der, &whole); err != nil {
		return nil, unreadable(b)
	}
	der, fields := whole.FullBytes, elements(whole.Bytes) // This drops any trailing bytes.
	switch {
	case startsWith(fields, integer, integer, integer):
		return asRSA(x509.ParsePKCS1PrivateKey(der))
	case startsWith(fields, integer, sequence, octets):
		var algorithm asn1.ObjectIdentifier
		if _, err := asn1.Unmarshal(fields[1].Bytes, &algorithm); err == nil && !algorithm.Equal(oidRSA) {
			return nil, errNotRSA
		}
		return asRSA(x509.ParsePKCS8PrivateKey(der))
	case startsWith(fields, integer, octets): // SEC 1
		return nil, errNotRSA
	case startsWith(fields, sequence, octets):
		return d.pkcs8(der)
	case startsWith(fields, integer, sequence):
		return d.pkcs12(der)
	case startsWith(fields, sequence, sequence, bits) && !strings.Contains(b.label, "REQUEST"):
		return nil, errCertificate
	case startsWith(fields, sequence, bits), startsWith(fields, integer, integer):
		return nil, errPublic
	}
	return nil, unreadable(b)
}

// unreadable says what a block of no known structure was meant to be.
func unreadable(b block) error {
	switch {
	case strings.Contains(b.label, "REQUEST"):
		return errRequest
	case strings.Contains(b.label, "CERTIFICATE"):
		return errCertificate
	case strings.Contains(b.label, "PUBLIC"):
		return errPublic
	case strings.Contains(b.label, "PGP"), b.label != "" && !strings.Contains(b.label, "PRIVATE"):
		return errUnknown
	case isBERPKCS12(b.der):
		return errPKCS12
	}
	return errDamaged
}

// isBERPKCS12 reports whether data starts as PKCS#12 does, with version 3, and has the
// indefinite lengths of BER. Either the whole or its content may have such a length.
func isBERPKCS12(data []byte) bool {
	return bytes.HasPrefix(data, []byte{0x30, 0x80, 2, 1, 3}) ||
		len(data) > 4 && bytes.HasPrefix(data[4:], []byte{2, 1, 3, 0x30, 0x80})
}

func (d *decoder) legacy(b block) (*rsa.PrivateKey, error) {
	if len(d.passphrase) == 0 {
		return nil, errLocked
	}
	encrypted := &pem.Block{Headers: map[string]string{"DEK-Info": b.dekInfo}, Bytes: b.der}
	//nolint:staticcheck // Deprecated for its padding oracle, which reading one's own file does not offer.
	der, err := x509.DecryptPEMBlock(encrypted, d.passphrase)
	if err != nil {
		return nil, errPassphrase
	}
	key, err := d.byStructure(block{der: der})
	if err != nil && !errors.Is(err, errNotRSA) {
		return nil, errPassphrase // a wrong one passes the padding check now and then
	}
	return key, err
}

func (d *decoder) pkcs8(der []byte) (key *rsa.PrivateKey, err error) {
	if len(d.passphrase) == 0 {
		return nil, errLocked
	}
	if !d.afford(der) {
		return nil, errCostly
	}
	defer failOnPanic(&err, errPKCS8)
	parsed, _, err := pkcs8.ParsePrivateKey(der, d.passphrase)
	switch {
	case err == nil:
		return asRSA(parsed, nil)
	case strings.Contains(err.Error(), "incorrect password"): // the package has no error values
		return nil, errPassphrase
	}
	return nil, errPKCS8
}

func (d *decoder) pkcs12(der []byte) (key *rsa.PrivateKey, err error) {
	if !d.afford(der) {
		return nil, errCostly
	}
	defer failOnPanic(&err, errPKCS12)
	parsed, _, _, err := pkcs12.DecodeChain(der, string(d.passphrase))
	if err != nil && len(d.passphrase) > 0 {
		if unprotected, _, _, err := pkcs12.DecodeChain(der, ""); err == nil {
			return asRSA(unprotected, nil)
		}
	}
	switch {
	case err == nil:
		return asRSA(parsed, nil)
	case !errors.Is(err, pkcs12.ErrIncorrectPassword) && !errors.Is(err, pkcs12.ErrDecryption):
		return nil, errPKCS12
	case len(d.passphrase) == 0:
		return nil, errLocked
	}
	return nil, errPassphrase
}

// failOnPanic, when deferred, turns a panic into problem. The decryption
// libraries pass unchecked lengths to crypto/cipher, which panics on them.
func failOnPanic(err *error, problem error) {
	if recover() != nil {
		*err = problem
	}
}

// asRSA takes the results of a key parser. It drops the parser's error, which
// may describe the key's bytes.
func asRSA(key any, err error) (*rsa.PrivateKey, error) {
	if err != nil {
		return nil, errDamaged
	}
	if key, ok := key.(*rsa.PrivateKey); ok {
		return key, nil
	}
	return nil, errNotRSA
}

// elements splits der into its values, as far as it is well formed.
func elements(der []byte) (values []asn1.RawValue) {
	for len(der) > 0 {
		var v asn1.RawValue
		rest, err := asn1.Unmarshal(der, &v)
		if err != nil {
			break
		}
		values, der = append(values, v), rest
	}
	return values
}

func startsWith(values []asn1.RawValue, tags ...int) bool {
	return len(values) >= len(tags) && slices.EqualFunc(values[:len(tags)], tags, func(v asn1.RawValue, tag int) bool {
		return v.Class == asn1.ClassUniversal && v.Tag == tag
	})
}
