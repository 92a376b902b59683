package workfrontauth

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/workfrontauth/workfrontauth/internal/tokencache"
)

// A TokenCache keeps a token from one run of a program to the next. Its methods
// are those of golang.org/x/crypto/acme/autocert.Cache, so any store that was
// written for autocert fits. They must be safe for concurrent use.
//
// The cache is read only for a [TokenSource]'s first token, and a token that is
// due for renewal is not used. The cache is written after every exchange, before
// the new token is handed out. Programs that start together on an empty cache
// may each make one exchange.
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
// It creates the folder if necessary, and makes the folder and its files private
// to the user. If the folder holds other files, or is shared as /tmp is, its
// permissions are left alone. On Windows, files take the permissions of their folder.
type DirCache string

// maxEntry is well above the entry for the largest reply that is read.
const maxEntry = 16 << 20

// Get returns the contents of the file named key.
func (d DirCache) Get(_ context.Context, key string) ([]byte, error) {
	path, err := d.path(key)
	if err != nil {
		return nil, err
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, maxEntry))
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
	if d.isDedicated() {
		_ = os.Chmod(string(d), 0o700) // only its owner may; the files are private in any case
	}
	f, err := os.CreateTemp(string(d), tokencache.KeyPrefix+"*.tmp") // with mode 0600
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err = errors.Join(err, f.Close(), ctx.Err()); err == nil {
		err = os.Rename(f.Name(), path)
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

// isDedicated reports whether the folder holds only entries, and is not meant
// for all users, as the sticky bit says of /tmp.
func (d DirCache) isDedicated() bool {
	info, statErr := os.Stat(string(d))
	files, readErr := os.ReadDir(string(d))
	isOther := func(f fs.DirEntry) bool { return !strings.HasPrefix(f.Name(), tokencache.KeyPrefix) }
	return statErr == nil && readErr == nil && info.Mode()&fs.ModeSticky == 0 && !slices.ContainsFunc(files, isOther)
}
