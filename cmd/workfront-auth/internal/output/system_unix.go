//go:build unix

package output

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// copyOwner gives f the group and the owner of old, as far as this user may.
func copyOwner(f *os.File, old fs.FileInfo) {
	if stat, ok := old.Sys().(*syscall.Stat_t); ok {
		_ = f.Chown(-1, int(stat.Gid))
		_ = f.Chown(int(stat.Uid), -1)
	}
}

// isLocked reports false, as an open file is no obstacle here.
func isLocked(error) bool { return false }

// mayBeHeld reports false, as an open file does not stop a rename here.
func mayBeHeld(error) bool { return false }

// whyNoRename returns what is sure to keep a file from being renamed to path, or nil.
func whyNoRename(path string) error {
	file, err := os.Stat(path)
	if err != nil || !file.Mode().IsRegular() {
		return nil //nolint:nilerr // There is no file to replace.
	}
	if isMounted(path) {
		return errors.New("it is a mount of its own, as after docker run -v FILE:FILE, and so cannot be replaced; mount the folder instead")
	}
	dir, _ := filepath.Split(path)
	if folder, err := os.Stat(dir + "."); err == nil && folder.Mode()&fs.ModeSticky != 0 && os.Geteuid() != 0 && !isOurs(file) && !isOurs(folder) {
		return errors.New("in a shared folder such as /tmp, only a file's owner can replace it")
	}
	return nil
}

func isOurs(info fs.FileInfo) bool {
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && int(stat.Uid) == os.Geteuid()
}
