package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// asked answers with the status and the JSON that the query asks for. It adds as many
// letters as the parameter pad says, since a tenant refuses a long URL.
func asked(w http.ResponseWriter, r *http.Request) {
	status, _ := strconv.Atoi(r.FormValue("status"))
	pad, _ := strconv.Atoi(r.FormValue("pad"))
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(max(status, http.StatusOK))
	fmt.Fprint(w, strings.ReplaceAll(r.FormValue("body"), "token", TokenOf(r)), strings.Repeat("x", pad))
}

// folder describes the files in the current folder.
func folder(t *testing.T) (files string) {
	for _, name := range Must(filepath.Glob("*"))(t) {
		content, _ := os.ReadFile(name)
		files += fmt.Sprintf("%s=%s;", name, content)
	}
	return files
}

func TestFileIsReplacedOnlyByASuccess(t *testing.T) {
	withAcme(t, asked, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		for _, tt := range []struct {
			args       string
			status     int
			code, says string
		}{
			{`status=404&body={"error":%0A"%1Bno"}`, 1, "404", `says: {"error": " no"}`},
			{"status=403&body=token&pad=100000", 1, "403", "says: [redacted]xxx"},
			{`body={"error":"no"}`, 1, "200", `says: {"error":"no"}`},
			{`body={"data":[`, 1, "200", "cut short"},
			{"status=207&body=[1] -XPUT", 3, "207", "says: [1]"},
			{`body=["token"]`, 0, "200", ""},
		} {
			WriteFile(t, "keep", "old")
			stdout, stderr := command(t, tt.status, strings.Fields("call -o keep -w %{http_code} "+api+"/task?"+tt.args)...)
			Equal(t, "stdout", stdout, tt.code)
			Contains(t, stderr, tt.says)
			Equal(t, "stderr is short", len(stderr) < 1500, true)
			Equal(t, "files", folder(t), map[bool]string{false: "keep=old;", true: `keep=["[redacted]"];`}[tt.status == 0])
		}
	})
}

func TestNamesThatAreNoPlainFile(t *testing.T) {
	withAcme(t, asked, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		for name, want := range map[string]string{"-": "[1]200", "/dev/stdout": "[1]200", "/dev/null": "200", "NUL": "200"} {
			stdout, _ := command(t, 0, "call", "/t?body=[1]", "--output", name, "-w%{http_code}")
			Equal(t, name, stdout, want)
		}
		command(t, 0, "call", "/t", "-o", "new", "--dry-run")
		Equal(t, "files", folder(t), "")
	})
}

func TestSymlinkIsFollowedAndTheModeIsKept(t *testing.T) {
	withAcme(t, asked, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		err := errors.Join(os.Mkdir("sub", 0o700), os.Symlink("../target", "sub/link"), os.Symlink("sub/link", "link"))
		if _, missing := os.Readlink("link"); err != nil || missing != nil { // Wine makes none, and reports no error.
			t.Skip("no symlinks:", err, missing)
		}
		command(t, 0, "call", "/t?body=1", "-o", "link")
		Equal(t, "chmod", os.Chmod("target", 0o640), nil)
		mode := Must(os.Lstat("target"))(t).Mode()
		command(t, 0, "call", "/t?body=2", "-o", "link")
		Equal(t, "files", folder(t), "link=2;sub=;target=2;")
		Equal(t, "mode", Must(os.Lstat("target"))(t).Mode(), mode)
	})
}

// A folder in the file's place stands in for anything that keeps the rename from working.
func TestRenameIsTriedForFiveSecondsAndAWritesAnswerIsKept(t *testing.T) {
	for _, tt := range []struct {
		method  string
		blocked time.Duration
		status  int
	}{{"PUT", 4 * time.Second, 0}, {"PUT", time.Minute, 3}, {"GET", time.Minute, 1}} {
		withAcme(t, func(w http.ResponseWriter, r *http.Request) {
			Equal(t, "set-up", os.Mkdir("out", 0o700), nil)
			time.AfterFunc(tt.blocked, func() { os.Remove("out") })
			asked(w, r)
		}, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
			start := time.Now()
			_, stderr := command(t, tt.status, "call", "/t?body=[1]", "-X", tt.method, "-o", "out", "--retry", "2")
			Equal(t, "wait", time.Since(start).Truncate(time.Second), min(tt.blocked, 5*time.Second))
			_, kept, _ := strings.Cut(stderr, "it is kept in ")
			kept, _, _ = strings.Cut(kept, ";")
			Equal(t, "files", folder(t), map[int]string{0: "out=[1];", 1: "out=;", 3: kept + "=[1];out=;"}[tt.status])
		})
	}
}

// Only Windows minds either.
func TestFileThatIsOpenIsReplaced(t *testing.T) {
	withAcme(t, describe, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		for _, size := range []int{10, MiB} { // The larger is sent from the disk.
			for _, flags := range []string{"-d@t", "-Ff=@t", "-d@t -HContent-Type:a/b"} {
				start := time.Now()
				WriteFile(t, "t", "a="+strings.Repeat("1", size))
				command(t, 0, strings.Fields("call /t -o t "+flags)...)
				Equal(t, "its own input is replaced at once", strings.HasPrefix(folder(t), "t=POST /t") && time.Since(start) == 0, true)
			}
		}
		reader := Must(os.Open("t"))(t)
		time.AfterFunc(3*time.Second, func() { reader.Close() })
		command(t, 0, "call", "/t", "-XPUT", "-o", "t")
		Contains(t, folder(t), "t=PUT /t")
	})
}

func TestOnlyADeniedPermissionIsBlamedOnTheFolder(t *testing.T) {
	names := map[string]string{"missing/a": "", strings.Repeat("x", 300): ""}
	if runtime.GOOS == "windows" {
		names["a?b"], names["10:30.json"] = "on Windows", "on Windows"
	}
	withAcme(t, describe, func(t *testing.T, _ Grant, tenant *workfronttest.Tenant) {
		for name, says := range names {
			_, stderr := command(t, 2, "call", "/t", "-XPUT", "-o", name)
			Contains(t, stderr, "cannot write the file for -o: "+says)
			Omits(t, stderr, "folder must be")
		}
		Equal(t, "set-up", os.WriteFile("locked", nil, 0o400), nil)
		if os.WriteFile("locked", nil, 0) != nil { // Root may write to any file.
			_, stderr := command(t, 2, "call", "/t", "-o", "locked")
			Contains(t, stderr, "folder must be writable")
		}
		Equal(t, "exchanges", tenant.Exchanges(), 0)
	})
}

// A lateBody gives its bytes only some time after ctx has ended, as a half-read chunk does.
type lateBody struct {
	ctx   context.Context
	delay time.Duration
}

func (b lateBody) Read(p []byte) (int, error) {
	<-b.ctx.Done()
	time.Sleep(b.delay)
	return copy(p, "start,"), b.ctx.Err()
}

func TestCodeComesLastAfterAStalledBody(t *testing.T) {
	for delay, want := range map[time.Duration]string{time.Millisecond: "start,200", time.Minute: "200"} {
		withAcme(t, describe, func(t *testing.T, _ Grant, tenant *workfronttest.Tenant) {
			failFor(time.Hour, tenant, false, func(req *http.Request) (*http.Response, error) {
				return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(lateBody{req.Context(), delay})}, nil
			})
			var stdout, stderr SyncBuffer
			Equal(t, "status", run(t.Context(), []string{"call", "/t", "-w", "%{http_code}"}, nil, &stdout, &stderr), 1)
			time.Sleep(time.Hour)
			Equal(t, "stdout", stdout.String(), want)
			Contains(t, stderr.String(), "its body is incomplete: the -timeout")
		})
	}
}

func TestCodeIsPrintedAfterATimeout(t *testing.T) {
	withAcme(t, func(http.ResponseWriter, *http.Request) { time.Sleep(20 * time.Minute) }, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		stdout, _ := command(t, 3, "call", "/t", "-XPUT", "-w", `%{http_code}\n`, "-o", "new")
		Equal(t, "stdout and files", stdout+folder(t), "000\n")
	})
}
