package main

import (
	"os"
	"strings"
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
			_, stderr := command(t, status, "call", "/t?body=1", "-XPUT", "-o", "out")
			Equal(t, "names the file", strings.Contains(stderr, "another program may have out open"), status != 0)
			Equal(t, "files", folder(t), map[int]string{0: "out=1;", 2: "out=old;"}[status])
		})
	}
}

// This reader lets others write to the file, so only the rename fails.
func TestFileThatStaysOpenIsNamed(t *testing.T) {
	for method, status := range map[string]int{"GET": 1, "PUT": 3} {
		withAcme(t, asked, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
			reader := Must(os.Open(WriteFile(t, "out", "old")))(t)
			defer reader.Close()
			_, stderr := command(t, status, "call", "/t?body=1", "-X", method, "-o", "out")
			Contains(t, stderr, "another program may have out open")
			Equal(t, "names the kept answer", strings.Contains(stderr, "it is kept in"), method == "PUT")
			Contains(t, folder(t), "out=old;")
		})
	}
}
