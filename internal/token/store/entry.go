package store

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"maps"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/token/reply"
)

// docs/cache-format.md describes this format. Users have stored entries in it, so a
// change needs a new version, and this one must go on opening.
const (
	version = 1
	keyInfo = "workfrontauth token cache 1"
)

var errUnusable = errors.New("the entry is damaged, or of an unknown version")

// An identity is the hash of all that identifies a credential, less its secret.
type identity [sha256.Size]byte

func identify(parts []string) identity {
	var data []byte
	for _, part := range parts {
		data = append(binary.BigEndian.AppendUint32(data, uint32(len(part))), part...)
	}
	return sha256.Sum256(data)
}

// A payload is the plain text of an entry.
type payload struct {
	AccessToken string                     `json:"access_token"`
	TokenType   string                     `json:"token_type"`
	Expiry      time.Time                  `json:"expiry"`
	Lifetime    int64                      `json:"lifetime"`
	Reply       map[string]json.RawMessage `json:"reply"`
}

// seal returns the entry for a token.
func (id identity) seal(secret string, t *reply.Token) ([]byte, error) {
	fields := maps.Clone(t.Fields)
	delete(fields, "refresh_token") // A refresh token would outlive the entry.
	plain, err := json.Marshal(payload{t.Access, t.Type, t.Expiry.UTC(), t.Seconds, fields})
	if err != nil {
		return nil, err
	}
	aead, err := id.cipher(secret)
	if err != nil {
		return nil, err
	}
	return aead.Seal([]byte{version}, nil, plain, []byte{version}), nil
}

// open returns the token in an entry.
func (id identity) open(secret string, entry []byte) (*reply.Token, error) {
	if len(entry) == 0 || entry[0] != version {
		return nil, errUnusable
	}
	aead, err := id.cipher(secret)
	if err != nil {
		return nil, err
	}
	plain, err := aead.Open(nil, nil, entry[1:], entry[:1])
	var p payload
	if err != nil || json.Unmarshal(plain, &p) != nil || p.AccessToken == "" {
		return nil, errUnusable
	}
	return &reply.Token{Access: p.AccessToken, Type: p.TokenType, Expiry: p.Expiry, Seconds: p.Lifetime, Fields: p.Reply}, nil
}

// cipher returns an AEAD whose key binds an entry to both id and secret.
func (id identity) cipher(secret string) (cipher.AEAD, error) {
	key, err := hkdf.Key(sha256.New, []byte(secret), id[:], keyInfo, 32)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}
