package main

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// asked answers with the status and the JSON that the query asks for.
func asked(w http.ResponseWriter, r *http.Request) {
	status, _ := strconv.Atoi(r.FormValue("status"))
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(max(status, http.StatusOK))
	fmt.Fprint(w, strings.ReplaceAll(r.FormValue("body"), "token", TokenOf(r)))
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
			{"status=403&body=token" + strings.Repeat("x", 100_000), 1, "403", "says: [redacted]xxx"},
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

		if err := errors.Join(os.Mkdir("sub", 0o700), os.Symlink("../target", "sub/link"), os.Symlink("sub/link", "link")); err != nil {
			t.Skip(err)
		}
		command(t, 0, "call", "/t?body=1", "-o", "link")
		Equal(t, "chmod", os.Chmod("target", 0o640), nil)
		command(t, 0, "call", "/t?body=2", "-o", "link")
		Equal(t, "files", folder(t), "link=2;sub=;target=2;")
		Equal(t, "mode", Must(os.Lstat("target"))(t).Mode(), fs.FileMode(0o640))

		log := Must(os.OpenFile("target", os.O_WRONLY|os.O_APPEND, 0))(t)
		defer log.Close()
		command(t, 0, "call", "/t?body=3", "-o", fmt.Sprint("/dev/fd/", log.Fd()))
		Equal(t, "a log that was given open", folder(t), "link=23;sub=;target=23;")
	})
}

func TestCodeIsPrintedAfterATimeout(t *testing.T) {
	withAcme(t, func(http.ResponseWriter, *http.Request) { time.Sleep(20 * time.Minute) }, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		stdout, _ := command(t, 3, "call", "/t", "-XPUT", "-w", `%{http_code}\n`, "-o", "new")
		Equal(t, "stdout and files", stdout+folder(t), "000\n")
	})
}
