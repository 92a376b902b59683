package main

import (
	"context"
	"errors"

	"github.com/workfrontauth/workfrontauth"
)

// A watchedCache tells of a failed write, which the library would only log.
type watchedCache struct {
	workfrontauth.TokenCache
	writeOnly bool
	failure   chan error
}

// watchCache replaces the cache of cfg, if it has one. If writeOnly is set, the
// next token comes from an exchange and replaces the entry.
func watchCache(cfg *workfrontauth.Config, writeOnly bool) *watchedCache {
	c := &watchedCache{cfg.TokenCache, writeOnly, make(chan error, 1)}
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
	err := c.TokenCache.Put(ctx, key, data)
	select {
	case c.failure <- err:
	default:
	}
	return err
}

// notes returns what there is to say of the first write.
func (c *watchedCache) notes() []string {
	select {
	case err := <-c.failure:
		if err != nil {
			return []string{"the token was not stored (" + err.Error() + "); set WORKFRONT_TOKEN_CACHE_DIR to a folder that you can write to"}
		}
	default:
	}
	return nil
}
