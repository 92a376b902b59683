package output

import "golang.org/x/sys/unix"

// isMounted reports whether path is a mount of its own. Linux tells that from version 5.8 on.
func isMounted(path string) bool {
	var stat unix.Statx_t
	return unix.Statx(unix.AT_FDCWD, path, 0, 0, &stat) == nil && stat.Attributes&unix.STATX_ATTR_MOUNT_ROOT != 0
}
