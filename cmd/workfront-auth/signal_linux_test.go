package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

// stalling configures a tenant that sends the start of each answer, and the rest
// once resume is closed. It tells arrived of each call.
func stalling(t *testing.T) (arrived, resume chan struct{}) {
	arrived, resume = make(chan struct{}), make(chan struct{})
	serve(t, ServerGrant, func(w http.ResponseWriter, r *http.Request) {
		Must(io.Copy(io.Discard, r.Body))(t)
		fmt.Fprint(w, "start")
		w.(http.Flusher).Flush()
		arrived <- struct{}{}
		select {
		case <-resume:
		case <-r.Context().Done():
		}
	})
	return arrived, resume
}

// start runs the built command with arguments, after a shell has run setUp.
func start(t *testing.T, setUp string, stdin io.Reader, args ...string) (*exec.Cmd, *SyncBuffer) {
	t.Helper()
	cmd, stderr := exec.CommandContext(t.Context(), "sh", append([]string{"-c", setUp + `; exec "$@"`, "sh", build(t)}, args...)...), new(SyncBuffer)
	cmd.Stdin, cmd.Stderr = stdin, stderr
	Equal(t, "start", cmd.Start(), nil)
	return cmd, stderr
}

func TestWriteDiesOfItsSignalAndLeavesNoFile(t *testing.T) {
	arrived, _ := stalling(t)
	t.Setenv("TMPDIR", ".")
	// SIGSEGV stands for a crash, which Go ends as it does a panic or a lack of memory.
	for sig, want := range map[syscall.Signal]syscall.Signal{
		syscall.SIGINT: syscall.SIGINT, syscall.SIGTERM: syscall.SIGTERM, syscall.SIGHUP: syscall.SIGHUP,
		syscall.SIGQUIT: syscall.SIGQUIT, syscall.SIGABRT: syscall.SIGABRT, syscall.SIGSEGV: syscall.SIGABRT,
	} {
		if signal.Ignored(sig) { // The command would inherit that.
			continue
		}
		cmd, stderr := start(t, `ulimit -c "$(ulimit -Hc)"`, bytes.NewReader(make([]byte, 17*MiB)), "call", "/t", "-F", "f=@-")
		<-arrived
		Equal(t, "signal", cmd.Process.Signal(sig), nil)
		_ = cmd.Wait()
		status := cmd.ProcessState.Sys().(syscall.WaitStatus)
		Equal(t, "cause of death", status.Signal(), want)
		Equal(t, "core file", status.CoreDump(), false)
		Equal(t, "files", len(Must(os.ReadDir("."))(t)), 0)
		Equal(t, "tells of the doubt", strings.Contains(stderr.String(), "may have been applied"), sig == want)
	}
}

func TestSignalLeavesTheOutputFileAsItWas(t *testing.T) {
	arrived, _ := stalling(t)
	WriteFile(t, "keep", "old")
	cmd, _ := start(t, ":", nil, "call", "/t", "-o", "keep")
	for <-arrived; !strings.Contains(folder(t), "=start"); {
		time.Sleep(time.Millisecond)
	}
	Equal(t, "signal", cmd.Process.Signal(syscall.SIGTERM), nil)
	WantError(t, cmd.Wait(), "terminated")
	Equal(t, "files", folder(t), "keep=old;")
}

func TestIgnoredSignalStaysIgnored(t *testing.T) {
	arrived, resume := stalling(t)
	cmd, _ := start(t, "trap '' HUP INT", nil, "call", "/t")
	<-arrived
	Equal(t, "signals", errors.Join(cmd.Process.Signal(syscall.SIGHUP), cmd.Process.Signal(syscall.SIGINT)), nil)
	close(resume)
	Equal(t, "outcome", cmd.Wait(), nil)
}

func TestOutputToADescriptorSharesItsOffset(t *testing.T) {
	serve(t, ServerGrant, asked)
	cmd, _ := start(t, "exec >out", nil, "call", "/t?body=[1000]", "-o", "/dev/fd/1", "-w", "%{http_code}")
	Equal(t, "outcome", cmd.Wait(), nil)
	Equal(t, "files", folder(t), "out=[1000]200;")
}
