package exchange

import (
	"context"
	"crypto"
	"crypto/rsa"
	"slices"

	"github.com/workfrontauth/workfrontauth/internal/text"
)

// Credentials are the parts of a Config that can rotate.
type Credentials struct {
	Secret string
	Key    crypto.Signer
}

// A supply is what one source of credentials has. Only the server can tell
// which of its secrets is good.
type supply struct {
	secrets []string // in the order to try them
	key     crypto.Signer
	public  *rsa.PublicKey // of key, asked for once because a KMS may be slow
}

// with returns s with the secret and the checked key, where they are given, and
// with the spares after the rest. Every secret passes through here.
func (s supply) with(secret string, key crypto.Signer, spares ...string) supply {
	if given := readings(secret); given != nil {
		s.secrets = given
	}
	for _, spare := range spares {
		s.secrets = union(s.secrets, readings(spare))
	}
	if key != nil {
		s.key = key
		s.public, _ = key.Public().(*rsa.PublicKey)
	}
	return s
}

// readings returns the secrets that a value may stand for. Adobe's aio tool
// saves a secret as a list, but a secret may also really have brackets.
func readings(value string) []string {
	if value = text.Trim(value); value == "" {
		return nil
	}
	return union(text.List(value), []string{value})
}

// preferring returns s with secret first, if it has that one.
func (s supply) preferring(secret string) supply {
	if slices.Contains(s.secrets, secret) {
		s.secrets = union([]string{secret}, s.secrets)
	}
	return s
}

func (s supply) hasKeyOf(other supply) bool { return s.public == nil || s.public.Equal(other.public) }

// union returns the distinct values of a and then of b.
func union(a, b []string) (all []string) {
	for _, value := range slices.Concat(a, b) {
		if !slices.Contains(all, value) {
			all = append(all, value)
		}
	}
	return all
}

type sparesKey struct{}

// OfferSpares lets a [Source]'s hook, which returns one secret, name others to
// try if that one is refused. Its ctx is the one that the hook got.
func OfferSpares(ctx context.Context, secrets []string) {
	if spares, ok := ctx.Value(sparesKey{}).(*[]string); ok {
		*spares = secrets
	}
}
