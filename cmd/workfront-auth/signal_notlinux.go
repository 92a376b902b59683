//go:build unix && !linux

package main

import "syscall"

// These steps are for Linux alone. Elsewhere, SIGQUIT ends the program by SIGABRT.

func forbidDumps()                  {}
func restoreDefault(syscall.Signal) {}
