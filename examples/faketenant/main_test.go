package main

import (
	"context"
	"io"
	"os"
	"os/exec"
	"regexp"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/testkit"
)

// The shell starts with the variables of other credentials.
func TestCommandsAndExamplesWorkAgainstTheFake(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip(err)
	}
	bin := t.TempDir()
	Must(exec.CommandContext(t.Context(), "go", "build", "-o", bin, "../../cmd/workfront-auth", "../quickstart", "../job").Output())(t)
	t.Setenv("PATH", bin+string(os.PathListSeparator)+os.Getenv("PATH"))
	Setenv(t, "ADOBE_CREDENTIALS", Download, "ADOBE_ORG_ID", "other", "PRIVATE_KEY", "other", "CLIENT_SECRET_FILE", "other")

	for jwt, kind := range map[bool]string{false: "Server-to-Server credential", true: "JWT application"} {
		ctx, stop := context.WithCancel(t.Context())
		printed, out := io.Pipe()
		done := make(chan error)
		go func() { done <- run(ctx, jwt, out) }()
		script := make([]byte, 4096)
		script = script[:Must(printed.Read(script))(t)]

		output, err := exec.CommandContext(t.Context(), "sh", "-ec", string(script)+`
			workfront-auth check
			workfront-auth call '/attask/api/v22.0/task/search?status=INP&$$LIMIT=2'
			workfront-auth call -X PUT -d '{"status":"CPL"}' /attask/api/v22.0/task/2
			workfront-auth call -X PUT '/attask/api/v22.0/task/2?updates={"name":"a b"}'
			workfront-auth call /attask/api/v22.0/project/count
			job 1
			quickstart`).CombinedOutput()
		Equal(t, "error", err, nil)
		Contains(t, string(output), "with a "+kind, "ok    read", `"ID":"4","name":"Task 4","status":"INP","projectID":"1"}]`, `"name":"a b","status":"CPL"`, `{"count":1}`, "200 OK", "created")

		stop()
		Equal(t, "error", <-done, nil)
		_, err = os.Stat(string(regexp.MustCompile(`_FILE='(.*)'`).FindSubmatch(script)[1]))
		Equal(t, "the credential is removed", os.IsNotExist(err), true)
	}
}
