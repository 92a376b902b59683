package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/workfrontauth/workfrontauth/examples/internal/sample"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

// start runs the fake until the test ends, and returns the lines that it prints for sh.
func start(t *testing.T, handler http.Handler, jwt bool) string {
	t.Helper()
	return startOn(t, "linux", handler, jwt)
}

func startOn(t *testing.T, system string, handler http.Handler, jwt bool) string {
	t.Helper()
	ctx, stop := context.WithCancel(t.Context())
	printed, out := io.Pipe()
	done := make(chan error)
	go func() { done <- run(ctx, handler, jwt, shellOn(system), out) }()
	script := make([]byte, 4096)
	script = script[:Must(printed.Read(script))(t)]
	t.Cleanup(func() {
		stop()
		Equal(t, "error", <-done, nil)
		_, err := os.Stat(string(regexp.MustCompile(`_FILE ?= ?'(.*)'`).FindSubmatch(script)[1]))
		Equal(t, "the credential is removed", os.IsNotExist(err), true)
	})
	return string(script)
}

// shell runs a script in an empty folder, and returns its output and exit status.
func shell(t *testing.T, script string, args ...string) (string, int) {
	t.Helper()
	sh := exec.CommandContext(t.Context(), "sh", append([]string{"-ec", script, "script"}, args...)...)
	sh.Dir = t.TempDir()
	output, err := sh.CombinedOutput()
	if !errors.As(err, new(*exec.ExitError)) {
		Equal(t, "error", err, nil)
	}
	return string(output), sh.ProcessState.ExitCode()
}

// The shell starts with the variables of other credentials.
func TestAgainstTheFake(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip(err)
	}
	bin := t.TempDir()
	Must(exec.CommandContext(t.Context(), "go", "build", "-o", bin, "../../cmd/workfront-auth", "../quickstart", "../job").Output())(t)
	t.Setenv("PATH", bin+string(os.PathListSeparator)+os.Getenv("PATH"))
	Setenv(t, "ADOBE_CREDENTIALS", Download, "ADOBE_ORG_ID", "other", "PRIVATE_KEY", "other", "CLIENT_SECRET_FILE", "other")
	t.Run("commands and examples", testCommandsAndExamples)
	t.Run("the manual's PowerShell script", testPowerShellScript)
	t.Run("PowerShell's variables and exit statuses", testPowerShellStatus)
	t.Run("the manual's test of the status", testStatusScript)
	t.Run("the migration", testMigration)
	t.Run("the manual's whole script", testWholeScript)
}

func testCommandsAndExamples(t *testing.T) {
	for jwt, kind := range map[bool]string{false: "Server-to-Server credential", true: "JWT application"} {
		output, status := shell(t, start(t, sample.Handler(tasks), jwt)+`
			workfront-auth check
			workfront-auth call '/attask/api/v22.0/task/search?status=INP&$$LIMIT=2'
			workfront-auth call -X PUT -d '{"status":"CPL"}' /attask/api/v22.0/task/2
			workfront-auth call -X PUT '/attask/api/v22.0/task/2?updates={"name":"a b"}'
			workfront-auth call /attask/api/v22.0/project/count
			job 1
			quickstart`)
		Equal(t, "exit status", status, 0)
		Contains(t, output, "with a "+kind, "ok    read", `"ID":"4","name":"Task 4","status":"INP","projectID":"1"}]`, `"name":"a b","status":"CPL"`, `{"count":1}`, "200 OK", "created")
	}
}

// testMigration runs the page's commands in order, and the example job after each.
func testMigration(t *testing.T) {
	api := http.NewServeMux()
	api.Handle("/", sample.Handler(tasks))
	api.HandleFunc("PUT /attask/api/v22.0/document/ID", func(w http.ResponseWriter, r *http.Request) { // Nobody knows the real answer.
		fmt.Fprintf(w, `{"data":{"asked":%q}}`, r.FormValue("action"))
	})
	script := start(t, api, true)
	download := regexp.MustCompile(`this download: (.*)`).FindStringSubmatch(script)[1]
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(string(Must(os.ReadFile("../../docs/migration.md"))(t)), -1) {
		if !strings.HasPrefix(block[1], "curl") { // That one shows what to replace.
			script += strings.ReplaceAll(block[1], "/path/to/download.json", download) + "job 1 2>&1 | grep exchanged\n"
		}
	}
	output, status := shell(t, script)
	Equal(t, "exit status after "+output, status, 0)
	Contains(t, output, `"asked":"getTemporaryCloudURL"`)
	Equal(t, "the credential at each step", strings.Join(regexp.MustCompile(`with a \S+|credential=\S+`).FindAllString(output, -1), ", "),
		"credential=jwt, "+ // converting the scripts
			"with a Server-to-Server, credential=jwt, "+ // checking the credential
			"credential=jwt, "+ // trying the fallback
			"credential=server-to-server, "+ // switching
			"with a Server-to-Server, credential=server-to-server, "+ // confirming
			"with a JWT, credential=jwt") // going back
}

func testWholeScript(t *testing.T) {
	if _, err := exec.LookPath("jq"); err != nil {
		t.Skip(err)
	}
	script := manualScript(t, "set -eu")
	plan := "The plan has these tasks:\n"
	for i := range tasks {
		plan += fmt.Sprintln("Task", i+1)
	}
	for i, tt := range []struct {
		answer  int // to the write that attaches, if not its own
		applied bool
		status  int
	}{{0, true, 0}, {502, true, 0}, {502, false, 3}, {422, false, 1}} {
		objects := sample.Handler(tasks)
		variables := start(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if tt.answer == 0 || !strings.HasSuffix(r.URL.Path, "/document") {
				objects.ServeHTTP(w, r)
				return
			}
			if tt.applied {
				objects.ServeHTTP(httptest.NewRecorder(), r)
			}
			w.WriteHeader(tt.answer)
		}), i == 1)
		output, status := shell(t, variables+script, "R&D plan")
		Equal(t, fmt.Sprint("exit status with ", tt, " after ", output), status, tt.status)

		attached, _ := shell(t, variables+"workfront-auth call /document/download?ID=2")
		Equal(t, "the new document is whole", attached == plan, tt.applied)
		_, status = shell(t, variables+"workfront-auth call /document/download?ID=3")
		Equal(t, "exit status for a third document", status, 1)
		_, status = shell(t, variables+script, "No such plan")
		Equal(t, "exit status with no such document", status, 1)
	}
}

// manualScript returns the script of docs/scripts.md that begins with start.
func manualScript(t *testing.T, start string) string {
	return string(regexp.MustCompile("(?s)```\\w+\n(" + regexp.QuoteMeta(start) + ".*?)```").FindSubmatch(Must(os.ReadFile("../../docs/scripts.md"))(t))[1])
}

func testStatusScript(t *testing.T) {
	variables := start(t, sample.Handler(tasks), false)
	for url, want := range map[string]string{"/document/download?ID=1": "downloaded\n0", "/document/download?ID=9": "skipped\n0", "/attask/api/v22.0/task/search?a=1": "Entity\n1"} {
		output, status := shell(t, variables+"url=$1\n"+manualScript(t, "if code="), url)
		Contains(t, fmt.Sprint(output, status), want)
	}
}

// The Legacy setting makes PowerShell 7 pass arguments as 5.1 does.
func testPowerShellScript(t *testing.T) {
	if _, err := exec.LookPath("pwsh"); err != nil {
		t.Skip(err)
	}
	const name, content = `27" Tâche`, "\xff\xfe\x00\r\n%PDF\n"
	script := WriteFile(t, filepath.Join(t.TempDir(), "copy.ps1"), manualScript(t, "param("))
	for _, setting := range []string{"", "$PSNativeCommandArgumentPassing = 'Legacy'; "} {
		variables := start(t, sample.Handler(tasks), false) + "export POWERSHELL_TELEMETRY_OPTOUT=1 POWERSHELL_UPDATECHECK=Off api=attask/api/v22.0\n"
		output, status := shell(t, variables+`
			workfront-auth call $api/upload -F "uploadedFile=@$1" -o NUL
			workfront-auth call $api/document --data-urlencode "name=$2" -d 'handle=1&docObjCode=PROJ&objID=1' -o NUL
			pwsh -NoProfile -NonInteractive -Command "$3"'; exit $LASTEXITCODE'
			workfront-auth call $api/document/search?ID=3
			workfront-auth call /document/download?ID=3`,
			TempFile(t, content), name, fmt.Sprintf("%s& '%s' '%s'", setting, script, name))
		Equal(t, "exit status with "+setting, status, 0)
		Equal(t, "the copy", output, `{"data":[{"ID":"3","name":"Copy of 27\" Tâche","projectID":"1","downloadURL":"/document/download?ID=3"}]}`+"\n"+content)
	}
}

func testPowerShellStatus(t *testing.T) {
	pwsh, err := exec.LookPath("pwsh")
	if err != nil {
		t.Skip(err)
	}
	t.Setenv("POWERSHELL_TELEMETRY_OPTOUT", "1")
	t.Setenv("POWERSHELL_UPDATECHECK", "Off")
	script := func(text string) string { return WriteFile(t, filepath.Join(t.TempDir(), "a.ps1"), text) }
	objects := sample.Handler(tasks)
	failing := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/document") {
			w.WriteHeader(http.StatusBadGateway)
		} else {
			objects.ServeHTTP(w, r)
		}
	})
	output, status := shell(t, `pwsh -NoProfile -File "$1"`, script(startOn(t, "windows", objects, true)+"workfront-auth check\nexit $LASTEXITCODE"))
	Equal(t, "exit status after "+output, status, 0)
	Contains(t, output, "with a JWT application")

	// The empty variable draws a warning at each call, which the second script redirects.
	variables, manual := start(t, failing, true)+"export WORKFRONT_ADOBE_ORG_ID=\n", script(manualScript(t, "param("))
	for command, want := range map[string]int{`pwsh -NoProfile -File "$2"`: 3, `pwsh -NoProfile -File "$1"`: 3, `PATH=/usr/bin:/bin "$3" -NoProfile -File "$1"`: 1} {
		output, status := shell(t, variables+command, manual, script("& '"+manual+"' 2>log.txt\nexit $LASTEXITCODE"), pwsh)
		Equal(t, "exit status after "+output, status, want)
	}
}
