//go:build !unix

package output

import (
	"io/fs"
	"os"
)

// copyOwner does nothing. On Windows, a new file takes its access rights from its folder.
func copyOwner(*os.File, fs.FileInfo) {}

func mayReplace(string) bool { return true }
