package workfrontauth

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/fileretry"
	"github.com/workfrontauth/workfrontauth/internal/token/store"
)

// A TokenCache keeps a token from one run of a program to the next. Its methods
// are those of golang.org/x/crypto/acme/autocert.Cache, and must be safe for
// concurrent use. The data is binary, so a store that keeps text must encode it,
// for example in base64. An entry that comes back changed is silently a miss.
//
// The cache is read only for a [TokenSource]'s first token. If that token is due
// for renewal, callers wait up to 5 seconds for a new one, and otherwise use the
// stored one. The cache is written after every exchange, before the new token is
// handed out. Programs that start together on an empty cache may each make one
// exchange.
//
// The data is encrypted with a key derived from the client secret, and opens
// only for the credential that stored it. The key passed to Get and Put is a
// safe file name, and reveals no secret.
//
// A cache that fails, hangs or panics never fails a call, and delays it by at
// most 4 seconds. A failed Put logs a warning.
type TokenCache interface {
	// Get returns the data stored under key. Any error counts as a miss.
	Get(ctx context.Context, key string) ([]byte, error)

	// Put stores data under key, in place of what was there.
	Put(ctx context.Context, key string, data []byte) error
}

// A DirCache is a [TokenCache] that keeps each entry as a file in the folder of
// this name. Several programs of one user may share the folder.
//
// Its files are private to the user, and so is the folder if DirCache has to
// create it. A folder that exists keeps its permissions. On Windows, files take
// the permissions of their folder.
type DirCache string

// maxEntry is well above the entry for the largest reply that is read.
const maxEntry = 16 << 20

// cachePatience is how long another program may keep an entry from being read or replaced.
const cachePatience = 300 * time.Millisecond

// Get returns the contents of the file named key.
func (d DirCache) Get(ctx context.Context, key string) (data []byte, err error) {
	path, err := d.path(key)
	if err != nil {
		return nil, err
	}
	err = fileretry.Do(ctx, cachePatience, func() error {
		f, err := os.Open(path)
		if err != nil {
			return err
		}
		defer f.Close()
		data, err = io.ReadAll(io.LimitReader(f, maxEntry))
		return err
	})
	return data, err
}

// Put replaces the file named key atomically, so that a reader never sees a part of it.
func (d DirCache) Put(ctx context.Context, key string, data []byte) error {
	path, err := d.path(key)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(string(d), 0o700); err != nil {
		return err
	}
	f, err := os.CreateTemp(string(d), store.KeyPrefix+"*.tmp") // The file has mode 0600.
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err = errors.Join(err, f.Close(), ctx.Err()); err == nil {
		err = fileretry.Do(ctx, cachePatience, func() error { return os.Rename(f.Name(), path) })
	}
	if err != nil {
		_ = os.Remove(f.Name())
	}
	return err
}

func (d DirCache) path(key string) (string, error) {
	switch {
	case d == "":
		return "", errors.New("workfrontauth: the DirCache names no folder")
	case !filepath.IsLocal(key) || filepath.Base(key) != key:
		return "", fmt.Errorf("workfrontauth: the cache key %q is not a file name", key)
	}
	return filepath.Join(string(d), key), nil
}
