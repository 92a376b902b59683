package main

import (
	"fmt"
	"io"
	"runtime/debug"
)

// version prints what this build is, and what it can do.
func version(stdout io.Writer) error {
	build := "(unknown version)"
	if info, ok := debug.ReadBuildInfo(); ok {
		build = info.Main.Version + ", built with " + info.GoVersion
	}
	_, err := fmt.Fprintf(stdout, "workfront-auth %s\nIt supports Server-to-Server credentials and JWT applications.\n", build)
	return err
}
