//go:build unix

package output

import (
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

// mayReplace reports whether the sticky bit of its folder lets this user replace a file.
func mayReplace(path string) bool {
	dir, _ := filepath.Split(path)
	folder, err := os.Stat(dir + ".")
	if err != nil || folder.Mode()&fs.ModeSticky == 0 || os.Geteuid() == 0 {
		return true
	}
	file, err := os.Stat(path)
	return err != nil || isOurs(file) || isOurs(folder)
}

func isOurs(info fs.FileInfo) bool {
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && int(stat.Uid) == os.Geteuid()
}
