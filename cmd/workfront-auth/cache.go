package main

import (
	"context"
	"errors"
	"sync"

	"github.com/workfrontauth/workfrontauth"
)

// A watchedCache tells of a failed write, which the library would only log.
type watchedCache struct {
	workfrontauth.TokenCache
	writeOnly bool

	mu      sync.Mutex // guards failure
	failure error      // why the latest write failed, or nil
}

// watchCache replaces the cache of cfg, if it has one. If writeOnly is set, the
// next token comes from an exchange and replaces the entry.
func watchCache(cfg *workfrontauth.Config, writeOnly bool) *watchedCache {
	c := &watchedCache{TokenCache: cfg.TokenCache, writeOnly: writeOnly}
	if cfg.TokenCache != nil {
		cfg.TokenCache = c
	}
	return c
}

func (c *watchedCache) Get(ctx context.Context, key string) ([]byte, error) {
	if c.writeOnly {
		return nil, errors.ErrUnsupported
	}
	return c.TokenCache.Get(ctx, key)
}

func (c *watchedCache) Put(ctx context.Context, key string, data []byte) error {
	c.record(errors.New("the write took too long"))
	err := c.TokenCache.Put(ctx, key, data)
	c.record(err)
	return err
}

func (c *watchedCache) record(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.failure = err
}

// notes returns what there is to say of the latest write.
func (c *watchedCache) notes() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.failure == nil {
		return nil
	}
	return []string{"the token was not stored (" + c.failure.Error() + "); set WORKFRONT_TOKEN_CACHE_DIR to a folder that you can write to"}
}
