package keyfile

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"encoding/binary"
	"encoding/pem"
	"errors"
	mathrand "math/rand/v2"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/youmark/pkcs8"
	"software.sslmate.com/src/go-pkcs12"

	"github.com/workfrontauth/workfrontauth/internal/test/testkey"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

const passphrase = "correct horse"

var (
	key     = testkey.First()
	cert    = testkey.Certificate(key, time.Now())
	certPEM = testkey.Armor("CERTIFICATE", cert.Raw)
	keyPEM  = testkey.PEM(key)
)

func plainForms(t testing.TB) map[string]string {
	return map[string]string{
		"PKCS#8":      keyPEM,
		"PKCS#1":      testkey.Armor("RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(key)),
		"mislabelled": testkey.Armor("PRIVATE KEY", x509.MarshalPKCS1PrivateKey(key)),
		"body only":   regexp.MustCompile(`-----.*\n`).ReplaceAllString(keyPEM, ""),
		"PKCS#8 DER":  string(Must(x509.MarshalPKCS8PrivateKey(key))(t)),
		"PKCS#1 DER":  string(x509.MarshalPKCS1PrivateKey(key)) + "\n",
		"PKCS#12":     string(Must(pkcs12.Modern2023.WithIterations(2).Encode(key, cert, nil, ""))(t)),
		"with others": certPEM + "Bag Attributes\n  localKeyID: 01\n" + keyPEM + certPEM + keyPEM,
	}
}

func encryptedPKCS8(t testing.TB, cipher pkcs8.Cipher, kdf pkcs8.KDFOpts) []byte {
	return Must(pkcs8.MarshalPrivateKey(key, []byte(passphrase), &pkcs8.Opts{Cipher: cipher, KDFOpts: kdf}))(t)
}

func encryptedForms(t testing.TB) map[string]string {
	legacy := func(cipher x509.PEMCipher) string {
		//nolint:staticcheck // The format is deprecated, and people have it.
		block, err := x509.EncryptPEMBlock(rand.Reader, "RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(key), []byte(passphrase), cipher)
		return string(pem.EncodeToMemory(Must(block, err)(t)))
	}
	pbkdf2 := pkcs8.PBKDF2Opts{SaltSize: 8, IterationCount: 2, HMACHash: crypto.SHA256}
	scrypt := pkcs8.ScryptOpts{SaltSize: 8, CostParameter: 16, BlockSize: 8, ParallelizationParameter: 1}
	return map[string]string{
		"PKCS#8 AES":     certPEM + testkey.Armor("ENCRYPTED PRIVATE KEY", encryptedPKCS8(t, pkcs8.AES256CBC, pbkdf2)),
		"PKCS#8 3DES":    string(encryptedPKCS8(t, pkcs8.TripleDESCBC, pbkdf2)),
		"PKCS#8 scrypt":  string(encryptedPKCS8(t, pkcs8.AES128CBC, scrypt)),
		"legacy AES":     legacy(x509.PEMCipherAES256),
		"legacy 3DES":    legacy(x509.PEMCipher3DES),
		"PKCS#12":        string(Must(pkcs12.Modern2023.WithIterations(2).Encode(key, cert, []*x509.Certificate{cert}, passphrase))(t)),
		"PKCS#12 legacy": string(Must(pkcs12.LegacyDES.WithIterations(2).Encode(key, cert, nil, passphrase))(t)),
	}
}

type damage struct {
	name  string
	apply func(string) string
}

func replacing(old, with string) damage {
	return damage{old + " to " + with, func(s string) string { return strings.ReplaceAll(s, old, with) }}
}

func around(before, after string) damage {
	return damage{"in " + before + after, func(s string) string { return before + s + after }}
}

func inUTF16(name, bom string, order binary.AppendByteOrder) damage {
	return damage{name, func(s string) string {
		var out []byte
		for _, unit := range utf16.Encode([]rune(bom + s)) {
			out = order.AppendUint16(out, unit)
		}
		return string(out)
	}}
}

var (
	textDamage = []damage{
		replacing("\n", "\r\n"), replacing("\n", "\r"), replacing("\n", " "), replacing("\n", ""),
		replacing("\n", `\n`), replacing("\n", `\\r\\n`), replacing("\n", "`n"), replacing("\n", "\n\n\t  "),
		replacing("\n", "<br>"), replacing("\n", "&#10;"), replacing("\n", "\n> "),
		replacing("-----", "——"), replacing(" ", "\u00A0"), replacing("/", `\/`), replacing("+", `\u002B`),
		around(`"`, `"`), around("export KEY='", "'\n"), around("key: |\n", "\nnext: 1\n"), around("Here it is: ", " Thanks!"),
		{"JSON", func(s string) string { return `{"key":` + strconv.Quote(s) + "}" }},
	}
	encodings = []damage{
		around("\uFEFF", ""),
		inUTF16("UTF-16LE", "\uFEFF", binary.LittleEndian),
		inUTF16("UTF-16BE", "\uFEFF", binary.BigEndian),
		inUTF16("UTF-16LE with no mark", "", binary.LittleEndian),
	}
	wrappings = []damage{
		{"base64", func(s string) string { return base64.StdEncoding.EncodeToString([]byte(s)) }},
		{"base64url", func(s string) string { return base64.RawURLEncoding.EncodeToString([]byte(s)) }},
		{"base64 lines", func(s string) string {
			return regexp.MustCompile(`.{1,76}`).ReplaceAllString(base64.StdEncoding.EncodeToString([]byte(s)), "$0\n")
		}},
	}
)

// spoil applies damage at random, as a key meets it on its way through
// editors and secret stores.
func spoil(rng *mathrand.Rand, s string) (spoiled, story string) {
	apply := func(choices []damage) {
		d := choices[rng.IntN(len(choices))]
		s, story = d.apply(s), story+", "+d.name
	}
	for layer := range 1 + rng.IntN(2) {
		if layer > 0 || isDER([]byte(s)) {
			apply(wrappings)
		}
		for _, i := range rng.Perm(len(textDamage))[:rng.IntN(3)] {
			apply(textDamage[i : i+1])
		}
		if rng.IntN(2) == 0 {
			apply(encodings)
		}
	}
	return s, story
}

func TestFormsAndCombinedDamage(t *testing.T) {
	for pass, forms := range map[string]map[string]string{"": plainForms(t), passphrase: encryptedForms(t)} {
		for name, form := range forms {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				rng := mathrand.New(mathrand.NewPCG(5, uint64(len(name))))
				input, story := form, ""
				for range Size(25, 4) {
					if got, err := Decode([]byte(input), []byte(pass)); err != nil || !key.Equal(got) {
						t.Errorf("after %q: %v", story, err)
					}
					input, story = spoil(rng, form)
				}
			})
		}
	}
}

func TestURLEncoded(t *testing.T) {
	for _, escape := range []func(string) string{url.QueryEscape, url.PathEscape} {
		for _, form := range []string{keyPEM, encryptedForms(t)["legacy AES"]} {
			if _, err := Decode([]byte(escape(form)), []byte(passphrase)); err != nil {
				t.Error(err)
			}
		}
	}
}

func TestPassphrase(t *testing.T) {
	for name, form := range plainForms(t) {
		if _, err := Decode([]byte(form), []byte("not needed")); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	for name, form := range encryptedForms(t) {
		for pass, want := range map[string]error{"": errLocked, "wrong": errPassphrase} {
			if _, err := Decode([]byte(form), []byte(pass)); !errors.Is(err, want) {
				t.Errorf("%s with %q: %v", name, pass, err)
			}
		}
	}
}

func TestWhatIsNoKeySaysWhatItIs(t *testing.T) {
	ec := Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(t)
	ed := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	request := Must(x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{}, key))(t)
	der := x509.MarshalPKCS1PrivateKey(key)
	flipped := bytes.Clone(der)
	flipped[100] ^= 1

	for word, inputs := range map[string][]string{
		"empty":               {"", " \r\n", `""`, "\xff\xfe"},
		"a certificate,":      {certPEM, string(cert.Raw), base64.StdEncoding.EncodeToString([]byte(certPEM))},
		"certificate request": {testkey.Armor("CERTIFICATE REQUEST", request)},
		"public key": {
			testkey.Armor("PUBLIC KEY", Must(x509.MarshalPKIXPublicKey(key.Public()))(t)),
			string(x509.MarshalPKCS1PublicKey(&key.PublicKey)), "ssh-rsa AAAAB3NzaC1yc2E= me",
		},
		"not RSA": {
			testkey.PEM(ec), testkey.PEM(ed), string(Must(x509.MarshalPKCS8PrivateKey(ed))(t)),
			testkey.Armor("EC PARAMETERS", []byte{6, 1, 1}) + testkey.Armor("EC PRIVATE KEY", Must(x509.MarshalECPrivateKey(ec))(t)),
		},
		"2048":           {certPEM + testkey.PEM(testkey.New(1024))},
		"truncated":      {keyPEM[:28], keyPEM[:700] + certPEM, keyPEM[28:700], string(der[:700]), string(flipped)},
		"file path":      {"./secrets/private.key\n", `C:\new\rsa.pem`, "private.key", "/run/secrets/workfront_private_key_for_production"},
		"ssh-keygen -p":  {testkey.Armor("OPENSSH PRIVATE KEY", []byte("openssh-key-v1"))},
		"puttygen":       {"PuTTY-User-Key-File-3: ssh-rsa\n"},
		"JSON Web Key":   {`{"kty":"RSA"}`},
		"more than one":  {keyPEM + testkey.PEM(testkey.Second())},
		"1 MiB":          {keyPEM + strings.Repeat(" ", MaxSize)},
		"no private key": {"hunter2", "0123456789abcdef0123456789abcdef"},
	} {
		for i, input := range inputs {
			got, err := Decode([]byte(input), nil)
			if got != nil || err == nil || !strings.Contains(err.Error(), word) {
				t.Errorf("%s, input %d: %v", word, i, err)
			}
		}
	}
}

func TestCostlyEncryptionIsRefused(t *testing.T) {
	// 70,000 takes three bytes, and so does the 8,323,072 put in its place.
	inflate := func(der []byte) []byte {
		return bytes.ReplaceAll(der, []byte{2, 3, 0x01, 0x11, 0x70}, []byte{2, 3, 0x7f, 0, 0})
	}
	scrypt := encryptedPKCS8(t, pkcs8.AES128CBC, pkcs8.ScryptOpts{SaltSize: 8, CostParameter: 256, BlockSize: 1, ParallelizationParameter: 1})
	for name, der := range map[string][]byte{
		"PBKDF2":  inflate(encryptedPKCS8(t, pkcs8.AES128CBC, pkcs8.PBKDF2Opts{SaltSize: 8, IterationCount: 70_000, HMACHash: crypto.SHA1})),
		"PKCS#12": inflate(Must(pkcs12.LegacyDES.WithIterations(70_000).Encode(key, cert, nil, passphrase))(t)),
		"scrypt":  bytes.Replace(scrypt, []byte{2, 2, 1, 0, 2, 1, 1, 2, 1, 1}, []byte{2, 2, 64, 0, 2, 1, 127, 2, 1, 127}, 1),
	} {
		if _, err := Decode(der, []byte(passphrase)); !errors.Is(err, errCostly) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestRandomBytesThatLookLikeACostAreNone(t *testing.T) {
	saltAndCount := []byte{4, 0, 2, 4, 0x7f, 0, 0, 0} // as DER
	random := bytes.NewReader(bytes.Repeat(saltAndCount, 100))
	der := Must(pkcs12.Modern2023.WithIterations(2).WithRand(random).Encode(key, cert, nil, passphrase))(t)
	if got, err := Decode(der, []byte(passphrase)); err != nil || !got.Equal(key) {
		t.Errorf("not the key: %v", err)
	}
}

// The MAC of a PKCS#12 file is cheap here, and the cost is in the parts that it wraps.
func TestNestedCostIsRefused(t *testing.T) {
	der := Must(pkcs12.LegacyDES.WithIterations(70_000).Encode(key, cert, nil, passphrase))(t)
	der = bytes.Replace(der, []byte{2, 3, 0x01, 0x11, 0x70}, []byte{2, 3, 0x7f, 0, 0}, 1)
	if _, err := Decode(der, []byte(passphrase)); !errors.Is(err, errCostly) {
		t.Error(err)
	}
}

func TestCiphertextOfTheWrongLength(t *testing.T) {
	der := encryptedPKCS8(t, pkcs8.AES128CBC, pkcs8.PBKDF2Opts{SaltSize: 8, IterationCount: 2, HMACHash: crypto.SHA1})
	der[bytes.Index(der, []byte{0x04, 0x82, 0x04})+3]--
	der[3]--
	if _, err := Decode(der, []byte(passphrase)); !errors.Is(err, errPKCS8) {
		t.Error(err)
	}
}

func FuzzDecode(f *testing.F) {
	rng := mathrand.New(mathrand.NewPCG(6, 7))
	for _, forms := range []map[string]string{plainForms(f), encryptedForms(f)} {
		for _, form := range forms {
			spoiled, _ := spoil(rng, form)
			f.Add([]byte(form))
			f.Add([]byte(spoiled))
		}
	}
	keyMaterial := regexp.MustCompile(`[A-Za-z0-9+/]{30}`)
	f.Fuzz(func(t *testing.T, data []byte) {
		got, err := Decode(data, []byte(passphrase))
		switch {
		case err == nil && (got.Validate() != nil || got.N.BitLen() < minBits):
			t.Fatal("returned an unusable key")
		case err != nil && (got != nil || keyMaterial.MatchString(err.Error())):
			t.Fatalf("bad error: %v", err)
		}
	})
}
