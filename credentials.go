package workfrontauth

import (
	"context"
	"crypto"
	"crypto/rsa"
	"errors"
	"fmt"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/redact"
)

// credentialsTimeout leaves time for an exchange with the last good values.
const credentialsTimeout = 10 * time.Second

// credentials are the parts of a Config that can rotate.
type credentials struct {
	secret string
	key    crypto.Signer
	public *rsa.PublicKey // of key, asked for once because a KMS may be slow
}

// with returns c with the secret and the checked key, where they are given.
func (c credentials) with(secret string, key crypto.Signer) credentials {
	if secret != "" {
		c.secret = secret
	}
	if key != nil {
		c.key = key
		c.public, _ = key.Public().(*rsa.PublicKey)
	}
	return c
}

func (c credentials) complete() bool { return c.secret != "" && c.public != nil }

// refresh returns c with whatever cfg.Credentials supplies now.
func (c credentials) refresh(ctx context.Context, cfg Config) (credentials, error) {
	if cfg.Credentials == nil {
		return c, nil
	}
	ctx, cancel := context.WithTimeout(ctx, credentialsTimeout)
	defer cancel()
	current, err := within(ctx, func() (credentials, error) {
		secret, key, err := cfg.Credentials(ctx, cfg)
		if err != nil {
			return c, redact.New(secret, c.secret).Error(err)
		}
		if key != nil {
			if err := checkKey(key); err != nil {
				return c, fmt.Errorf("key: %w", err)
			}
		}
		return c.with(secret, key), nil
	})
	if err == nil && !current.complete() {
		err = errors.New("it must return a secret and a key, unless ClientSecret and Key are set")
	}
	if err != nil {
		return c, fmt.Errorf("workfrontauth: Config.Credentials: %w", err)
	}
	return current, nil
}

// fallbacks returns the ways to undo what has changed since old, the mildest
// first. It is empty if nothing has changed.
func (c credentials) fallbacks(old credentials) []credentials {
	if !old.complete() {
		return nil
	}
	switch newSecret, newKey := c.secret != old.secret, !c.public.Equal(old.public); {
	case newSecret && newKey:
		return []credentials{old.with(c.secret, nil), c.with(old.secret, nil), old}
	case newSecret || newKey:
		return []credentials{old}
	}
	return nil
}
