// Package tokencache keeps a token in the user's store from one run to the next.
// The store is trusted with nothing: it sees only an encrypted entry, and
// whatever it does wrong is a miss or a warning.
package tokencache

import (
	"context"
	"encoding/hex"
	"log/slog"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/reply"
)

// KeyPrefix starts every key.
const KeyPrefix = "workfrontauth-"

// timeout keeps a call's delay under 4 seconds. A call can meet one read and
// two writes: for its first token, and for the one after a 401.
const timeout = 1300 * time.Millisecond

// A Store has the methods of the public TokenCache.
type Store interface {
	Get(ctx context.Context, key string) ([]byte, error)
	Put(ctx context.Context, key string, data []byte) error
}

// A Slot is the place of one credential's token in a Store.
type Slot struct {
	store Store
	id    identity
	log   *slog.Logger
}

// New returns the Slot of the credential that these parts identify, or nil if
// there is no store. A nil Slot is always empty.
func New(store Store, parts []string, log *slog.Logger) *Slot {
	if store == nil {
		return nil
	}
	return &Slot{store, identify(parts), log}
}

func (s *Slot) key() string { return KeyPrefix + hex.EncodeToString(s.id[:]) }

// Load returns the stored token, if one of the secrets opens it and it is not
// due for renewal. Otherwise it returns nil.
func (s *Slot) Load(ctx context.Context, secrets []string) *reply.Token {
	if s == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	entry, err := fault.Within(ctx, func() ([]byte, error) { return s.store.Get(ctx, s.key()) })
	if err != nil {
		return nil
	}
	for _, secret := range secrets {
		if token, err := s.id.open(secret, entry); err == nil && time.Now().Before(reply.RenewAt(token.OAuth2())) {
			return token
		}
	}
	return nil
}

// Save stores a token under the secret that got it.
func (s *Slot) Save(ctx context.Context, secret string, token *reply.Token) {
	if s == nil {
		return
	}
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	entry, err := s.id.seal(secret, token)
	if err == nil {
		_, err = fault.Within(limited, func() (struct{}, error) { return struct{}{}, s.store.Put(limited, s.key(), entry) })
	}
	if err != nil {
		s.log.WarnContext(ctx, "workfrontauth: cannot write to Config.TokenCache, so the next run will ask for a new token", "error", err)
	}
}
