//go:build unix

package main

import (
	"os"
	"os/signal"
	"syscall"
	"time"
)

var fatalSignals = []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGABRT}

// forbidCoreFiles keeps a crash from writing the secret to disk.
func forbidCoreFiles() {
	_ = syscall.Setrlimit(syscall.RLIMIT_CORE, &syscall.Rlimit{})
	forbidDumps()
}

// dieOf ends the program as if it had not handled sig.
func dieOf(sig os.Signal) {
	number := sig.(syscall.Signal)
	signal.Reset(sig)
	restoreDefault(number)
	_ = syscall.Kill(os.Getpid(), number)
	time.Sleep(time.Second)
	os.Exit(128 + int(number)) // The first process of a container survives its own signal.
}
