package main

import (
	"bytes"
	"context"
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
	for _, sig := range fatalSignals {
		if signal.Ignored(sig) { // The command would inherit that.
			continue
		}
		cmd, stderr := start(t, `ulimit -c "$(ulimit -Hc)"`, bytes.NewReader(make([]byte, 17*MiB)), "call", "/t", "-F", "f=@-")
		<-arrived
		Equal(t, "signal", cmd.Process.Signal(sig), nil)
		_ = cmd.Wait()
		status := cmd.ProcessState.Sys().(syscall.WaitStatus)
		Equal(t, "cause of death", os.Signal(status.Signal()), sig)
		Equal(t, "core file", status.CoreDump(), false)
		Equal(t, "files", len(Must(os.ReadDir("."))(t)), 0)
		Contains(t, stderr.String(), "may have been applied")
	}
}

// The test runs itself again, as a command that panics. Go ends a lack of memory in the same way.
func TestCrashEndsInSIGABRTAndLeavesNoCoreFile(t *testing.T) {
	if os.Getenv("CRASH") != "" {
		supervise(true, func(context.Context) int { panic("on purpose") })
	}
	cmd := exec.CommandContext(t.Context(), "sh", "-c", `ulimit -c "$(ulimit -Hc)"; CRASH=1 exec "$@"`, "sh", Must(os.Executable())(t), "-test.run=^"+t.Name()+"$")
	cmd.Dir = t.TempDir()
	output, _ := cmd.CombinedOutput()
	Contains(t, string(output), "panic: on purpose")
	status := cmd.ProcessState.Sys().(syscall.WaitStatus)
	Equal(t, "cause of death", status.Signal(), syscall.SIGABRT)
	Equal(t, "core file", status.CoreDump(), false)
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
