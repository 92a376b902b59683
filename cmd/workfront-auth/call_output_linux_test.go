package main

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

func TestDescriptorsAreStreams(t *testing.T) {
	serve(t, ServerGrant, asked)
	log := Must(os.OpenFile(WriteFile(t, "log", "0"), os.O_WRONLY|os.O_APPEND, 0))(t)
	defer log.Close()
	pipe, w, err := os.Pipe()
	defer Must(pipe, err)(t).Close()

	other := exec.CommandContext(t.Context(), "cat") // It stands for a container's first process.
	other.Stdout, other.Stderr = log, w
	stdin := Must(other.StdinPipe())(t)
	Equal(t, "start", other.Start(), nil)
	fds := fmt.Sprintf("/proc/%d/fd/", other.Process.Pid)
	Equal(t, "set-up", os.Symlink(fds+"1", "link"), nil)
	for i, name := range []string{fmt.Sprint("/dev/fd/", log.Fd()), fds + "1", "link", fds + "2"} {
		command(t, 0, "call", fmt.Sprint("/t?body=", i+1), "-o", name)
	}
	stdin.Close()
	Equal(t, "end", other.Wait(), nil)
	Equal(t, "the log", string(Must(os.ReadFile("log"))(t)), "0123")
	Equal(t, "the pipe", string(Must(io.ReadAll(io.LimitReader(pipe, 1)))(t)), "4")
}

func TestOwnOutputKeepsItsOffsetUnderAnyName(t *testing.T) {
	sh := shell(t)
	serve(t, ServerGrant, asked)
	Must(sh(`{ for name in /dev/fd/1 /proc/self/fd/1 /proc/$$/fd/1; do workfront-auth call '/t?body=1' -o $name; printf ,; done; } >log`))(t)
	Equal(t, "files", folder(t), "log=1,1,1,;")
}

func TestFullDiskIsNamed(t *testing.T) {
	serve(t, ServerGrant, asked)
	_, stderr := command(t, 1, "call", "/t?body=1", "-o", "/dev/full", "--retry", "1")
	Contains(t, stderr, "cannot be saved: no space left on device")
	Omits(t, stderr, "incomplete", "folder")
}

func TestMountedFileIsRefusedBeforeAnythingIsSent(t *testing.T) {
	sh := shell(t)
	tenant := serve(t, ServerGrant, asked)
	WriteFile(t, "host", "old")
	WriteFile(t, "out", "")
	if output, err := sh("unshare -rm mount --bind host out"); err != nil {
		t.Skip(output, err)
	}
	output, err := sh(`unshare -rm sh -c 'mount --bind host out && workfront-auth call /t -XPUT -o out'`)
	WantError(t, err, "exit status 2")
	Contains(t, output, "mount the folder")
	Equal(t, "exchanges", tenant.Exchanges(), 0)
	Equal(t, "files", folder(t), "host=old;out=;")
}
