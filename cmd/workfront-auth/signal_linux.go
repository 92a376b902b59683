package main

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// forbidDumps stops the dumps that Linux pipes to a program, which ignore the limit on their size.
func forbidDumps() { _ = unix.Prctl(unix.PR_SET_DUMPABLE, 0, 0, 0, 0) }

// restoreDefault removes Go's own handler for sig. That would answer SIGQUIT with
// a dump of the goroutines, and then die of SIGABRT.
func restoreDefault(sig unix.Signal) {
	const maskSize = 8
	var action [8]uint64 // Zeros stand for the default action.
	_, _, _ = unix.RawSyscall6(unix.SYS_RT_SIGACTION, uintptr(sig), uintptr(unsafe.Pointer(&action)), 0, maskSize, 0, 0)
}
