package output

import (
	"context"
	"crypto/rand"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/workfrontauth/workfrontauth/internal/fileretry"
)

// A Draft is a temporary file beside the one that it is to replace.
type Draft struct {
	*os.File
	path string
}

// Draft returns an empty Draft, with the permissions of any file that d has now.
// The Destination must not be a stream.
func (d Destination) Draft() (*Draft, error) {
	old, err := os.Stat(d.path)
	mode := fs.FileMode(0o666)
	if err == nil {
		mode = 0o600
	}
	dir, _ := filepath.Split(d.path)
	f, err := os.OpenFile(dir+".workfront-auth-"+rand.Text()+".tmp", os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return nil, err
	}
	if old != nil { // Some file systems have neither owners nor modes.
		copyOwner(f, old)
		_ = f.Chmod(old.Mode().Perm())
	}
	return &Draft{f, d.path}, nil
}

// Rename puts the Draft, which has been closed, in the place of its Destination. It
// tries for five seconds. If it fails, both files are as they were.
func (d *Draft) Rename(ctx context.Context) error {
	err := fileretry.Do(ctx, patience, func() error { return os.Rename(d.Name(), d.path) })
	if mayBeHeld(err) {
		return heldError(d.path, err)
	}
	return err
}

// Discard removes the Draft.
func (d *Draft) Discard() {
	_ = d.Close()
	_ = os.Remove(d.Name())
}
