// Package store keeps a token in the user's store from one run to the next.
// The store is trusted with nothing: it sees only an encrypted entry, and
// whatever it does wrong is a miss or a warning.
package store

import (
	"context"
	"encoding/hex"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/token/reply"
)

// KeyPrefix starts every key.
const KeyPrefix = "workfrontauth-"

// timeout bounds each use of the store. A store that hangs holds a call up
// twice at most: for the read, and for the first write.
const timeout = 1500 * time.Millisecond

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
	stuck atomic.Bool // whether the latest write timed out
}

// New returns the Slot of the credential that these parts identify, or nil if
// there is no store. A nil Slot is always empty.
func New(store Store, parts []string, log *slog.Logger) *Slot {
	if store == nil {
		return nil
	}
	return &Slot{store: store, id: identify(parts), log: log}
}

func (s *Slot) key() string { return KeyPrefix + hex.EncodeToString(s.id[:]) }

// Load returns the stored entry, or nil.
func (s *Slot) Load(ctx context.Context) []byte {
	if s == nil {
		return nil
	}
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	entry, err := fault.Within(limited, func() ([]byte, error) { return s.store.Get(limited, s.key()) })
	if err != nil {
		if limited.Err() != nil { // any other error may be a plain miss
			s.log.WarnContext(ctx, "workfrontauth: Config.TokenCache did not answer in time")
		}
		return nil
	}
	return entry
}

// Open returns the token in an entry, if secret opens it and its term is now.
func (s *Slot) Open(entry []byte, secret string) *reply.Token {
	if entry != nil {
		if token, err := s.id.open(secret, entry); err == nil && reply.TermOf(token.OAuth2()).IsNow() {
			return token
		}
	}
	return nil
}

// Save stores a token under the secret that got it. It waits for the write,
// unless the one before timed out.
func (s *Slot) Save(ctx context.Context, secret string, token *reply.Token) {
	if s == nil {
		return
	}
	wait, done := !s.stuck.Load(), make(chan struct{})
	fault.Go(func() error {
		defer close(done)
		s.write(context.WithoutCancel(ctx), secret, token)
		return nil
	})
	if wait {
		select {
		case <-done:
		case <-ctx.Done():
		}
	}
}

func (s *Slot) write(ctx context.Context, secret string, token *reply.Token) {
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	entry, err := s.id.seal(secret, token)
	if err == nil {
		_, err = fault.Within(limited, func() (struct{}, error) { return struct{}{}, s.store.Put(limited, s.key(), entry) })
	}
	if s.stuck.Store(limited.Err() != nil); err != nil {
		s.log.WarnContext(ctx, "workfrontauth: cannot write to Config.TokenCache, so the next run will ask for a new token", "error", err)
	}
}
