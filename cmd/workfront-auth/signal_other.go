//go:build !unix

package main

import (
	"os"
	"syscall"
)

var fatalSignals = []os.Signal{os.Interrupt, syscall.SIGTERM}

func forbidCoreFiles() {} // Go turns off Windows's error reporting.

// dieOf exits with the status that Windows gives to a program after Ctrl-C.
func dieOf(os.Signal) {
	const controlCExit = -0x3FFFFEC6 // 0xC000013A
	os.Exit(controlCExit)
}
