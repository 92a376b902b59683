// Package keyfile finds an RSA private key in whatever form a person or a
// secret store has left it, or says what it found instead.
//
// Decoding has two steps. The first (unwrap.go) peels off encodings, escapes
// and armor until only DER is left. The second (der.go) tells what that is by
// its structure, since labels get lost. If they find no key, guess.go looks for
// the cause. No error quotes the input.
package keyfile

import (
	"crypto"
	"crypto/rsa"
	"errors"
	"fmt"
	"reflect"

	"github.com/workfrontauth/workfrontauth/internal/credential/pasted"
)

// MaxSize is the size of the largest input.
const MaxSize = 1 << 20

const (
	minBits = 2048
	makeOne = `make a new pair with "workfront-auth keygen"`
	useKey  = "give the private key that was made with it, usually private.key"
)

// ErrTooLarge is the error for input over MaxSize.
var ErrTooLarge = errors.New("the input is over 1 MiB, too large for a key or a secret; check that it is the right file")

var (
	errEmpty       = errors.New("the key is empty; give the contents of private.key")
	errUnknown     = errors.New("found no private key; give one as PEM (-----BEGIN PRIVATE KEY-----), DER or PKCS#12")
	errPath        = errors.New("this looks like a file path, not a key; give the file's contents, or put the path in WORKFRONT_PRIVATE_KEY_FILE")
	errDamaged     = errors.New("the key is truncated or damaged; copy it again in full (an unquoted value in a .env file ends at its first line)")
	errBackslashes = errors.New(`the key has lost its backslashes, so that each \n has become n; a shell's read does that without -r, and so does an assignment with no quotes`)
	errReference   = errors.New("this is not a key, but " + pasted.Unresolved)
	errHex         = errors.New("the key " + pasted.InHex)
	errSeveral     = errors.New("found more than one private key; keep only the one whose certificate is in Workfront")
	errCertificate = errors.New("this is a certificate, which belongs in Workfront; " + useKey)
	errRequest     = errors.New("this is a certificate request; " + useKey)
	errPublic      = errors.New("this is a public key; " + useKey)
	errOpenSSH     = errors.New(`this is an OpenSSH key; convert a copy of the file with "ssh-keygen -p -m PEM -f FILE"`)
	errPuTTY       = errors.New(`this is a PuTTY key; convert it with "puttygen FILE -O private-openssh -o new.key"`)
	errJWK         = errors.New("this is a JSON Web Key; export it as PEM")
	errNotRSA      = errors.New("the key is not RSA, which Workfront requires; " + makeOne)
	errLocked      = errors.New("the key is encrypted; give its passphrase in WORKFRONT_PRIVATE_KEY_PASSPHRASE or to ParsePrivateKeyWithPassphrase")
	errPassphrase  = errors.New("the passphrase is wrong, or the key is damaged")
	errCostly      = errors.New("the key's encryption would take too long to undo, so it is probably damaged; export it again")
	errFIPS        = errors.New(`FIPS mode (GODEBUG=fips140=only) does not allow this key's encryption or container; outside that mode, convert it to an unencrypted key with "openssl pkey -in FILE -out new.key", or if it is PKCS#12 with "openssl pkcs12 -in FILE -nocerts -nodes -out new.key"`)
	errPKCS8       = errors.New(`the key's encryption is damaged or not supported; encrypt it again with "openssl pkey -in FILE -aes256 -out new.key"`)
	errPKCS12      = errors.New(`the PKCS#12 file is damaged, lacks its key or certificate, or is not supported; extract the key with "openssl pkcs12 -in FILE -nocerts -nodes -out new.key"`)
)

// Decode returns the one usable private key in data. The passphrase is used
// only if the key is encrypted.
func Decode(data, passphrase []byte) (*rsa.PrivateKey, error) {
	if len(data) > MaxSize {
		return nil, ErrTooLarge
	}
	key, err := find(data, passphrase)
	if err != nil {
		return nil, guess(pasted.Trim(pasted.Decode(data)), err)
	}
	return key, nil
}

// find returns the one usable key in data, or else the problem that says the most.
func find(data, passphrase []byte) (*rsa.PrivateKey, error) {
	d := decoder{passphrase: passphrase, budget: kdfBudget}
	var found *rsa.PrivateKey
	problem := errUnknown
	for _, b := range unwrap(data, maxLayers) {
		key, err := d.decode(b)
		switch {
		case err != nil:
			if rank(err) > rank(problem) {
				problem = err
			}
		case found != nil && !found.Equal(key):
			return nil, errSeveral
		default:
			found = key
		}
	}
	if found == nil {
		return nil, problem
	}
	return found, nil
}

// CheckSigner reports why a non-nil key cannot sign for Workfront.
func CheckSigner(key crypto.Signer) error {
	switch v := reflect.ValueOf(key); v.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Map, reflect.Func:
		if v.IsNil() {
			return fmt.Errorf("is a nil %T; check the error from loading it", key)
		}
	}
	return Check(key.Public())
}

// Check reports why Workfront cannot use the key whose public half is given.
func Check(public crypto.PublicKey) error {
	key, ok := public.(*rsa.PublicKey)
	if !ok || key == nil || key.N == nil {
		return errNotRSA
	}
	if bits := key.N.BitLen(); bits < minBits {
		return fmt.Errorf("the RSA key has %d bits and needs at least %d; %s", bits, minBits, makeOne)
	}
	return nil
}

// rank orders problems by how much they say: what is wrong with a private key
// matters more than the certificate beside it.
func rank(err error) int {
	switch {
	case errors.Is(err, errUnknown):
		return 0
	case errors.Is(err, errCertificate), errors.Is(err, errRequest), errors.Is(err, errPublic):
		return 1
	}
	return 2
}
