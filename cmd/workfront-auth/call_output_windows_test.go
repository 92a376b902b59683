package main

import (
	"syscall"
	"testing"
	"time"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func TestFileThatAScannerHasLockedIsWaitedFor(t *testing.T) {
	for locked, status := range map[time.Duration]int{3 * time.Second: 0, time.Minute: 2} {
		withAcme(t, asked, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
			name := Must(syscall.UTF16PtrFromString(WriteFile(t, "out", "old")))(t)
			handle := Must(syscall.CreateFile(name, syscall.GENERIC_READ, syscall.FILE_SHARE_READ, nil, syscall.OPEN_EXISTING, 0, 0))(t)
			time.AfterFunc(locked, func() { _ = syscall.CloseHandle(handle) })
			command(t, status, "call", "/t?body=1", "-XPUT", "-o", "out")
			Equal(t, "files", folder(t), map[int]string{0: "out=1;", 2: "out=old;"}[status])
		})
	}
}
