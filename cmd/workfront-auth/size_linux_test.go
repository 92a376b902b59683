package main

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

const mb = 1_000_000

// repeat writes start, then unit as often as fits in size, and then end. It holds
// little in memory, because a child's peak starts from its parent's.
func repeat(w io.Writer, start, unit string, size int, end string) {
	block := bytes.Repeat([]byte(unit), max(1, min(size, 64<<10)/len(unit)))
	fmt.Fprint(w, start)
	for range size / len(block) {
		_, _ = w.Write(block)
	}
	fmt.Fprint(w, end)
}

// BenchmarkCall runs the built command against a tenant on loopback, and reports
// its peak memory. WORKFRONT_BENCHMARK_COMMAND may name another build to run.
func BenchmarkCall(b *testing.B) {
	const row = `{"ID":"5dfb4hfbow2agqtc53lzjx2hn0a1b2c3","name":"Review the launch plan","objCode":"TASK","status":"INP","percentComplete":12.5,"plannedCompletionDate":"2027-01-15T17:00:00:000-0700"},`
	program := os.Getenv("WORKFRONT_BENCHMARK_COMMAND")
	if program == "" {
		program = build(b)
	}
	tenant := workfronttest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.Header().Set("Content-Type", "application/json")
		switch filepath.Base(r.URL.Path) {
		case "search", "download":
			repeat(w, `{"data":[`, row, 500*mb, "{}]}")
		case "long":
			repeat(w, `{"data":"`, "x", 140*mb, `"}`)
		}
	}))
	defer tenant.Close()
	cfg := tenant.ServerToServerConfig()
	Setenv(b, "DOMAIN", cfg.Domain, "ADOBE_TOKEN_URL", cfg.TokenURL, "ADOBE_CREDENTIALS", string(tenant.ServerToServerJSON()))

	const task, field = " " + api + "/task", "name=R%26D%20plan&"
	for _, tt := range []struct {
		name, script     string
		start, unit, end string // of the file named in
		size, status     int
	}{
		{name: "500 MB as a document", script: "call /document/download"},
		{name: "500 MB as a search", script: "call" + task + "/search"},
		{name: "an answer with a value of 140 MB", script: "call" + task + "/long"},
		{name: "1 GiB from a pipe", script: "cat in | call -F uploadedFile=@-" + task, size: 1 << 30},
		{name: "1 GiB from standard input", script: "<in call -F uploadedFile=@-" + task, size: 1 << 30},
		{name: "1 GiB of bytes", script: "call -d @in -H Content-Type:application/octet-stream" + task, size: 1 << 30},
		{name: "1 GiB with no type", script: "call -d @in" + task, size: 1 << 30, status: 2},
		{name: "a form of 10 MB", script: "call -d @in" + task, unit: field, size: 10 * mb},
		{name: "a form of 100 MB", script: "call -d @in" + task, unit: field, size: 100 * mb},
		{name: "a value of 10 MB", script: "call --data-urlencode updates@in" + task, start: "[", unit: row, end: "{}]", size: 10 * mb},
		{name: "a value of 100 MB", script: "call --data-urlencode updates@in" + task, start: "[", unit: row, end: "{}]", size: 100 * mb},
		{name: "100 MB of JSON", script: "call -d @in" + task, start: `{"rows":[`, unit: row, end: "{}]}", size: 100 * mb},
		{name: "100 MB of JSON from a pipe", script: "cat in | call -d @-" + task, start: `{"a":"`, unit: "x", end: `"}`, size: 100 * mb},
		{name: "updates 9000 deep", script: "call -d @in" + task, start: strings.Repeat(`{"updates":`, 9000) + "1" + strings.Repeat("}", 9000)},
	} {
		b.Run(tt.name, func(b *testing.B) {
			in := Must(os.Create(filepath.Join(b.TempDir(), "in")))(b)
			defer in.Close()
			if tt.start+tt.unit == "" {
				_ = in.Truncate(int64(tt.size))
			} else {
				repeat(in, tt.start, cmp.Or(tt.unit, " "), tt.size, tt.end)
			}
			var peak int64
			for b.Loop() {
				sh := exec.CommandContext(b.Context(), "sh", "-c", `call() { "$0" call "$@"; }; `+tt.script, program)
				sh.Dir = filepath.Dir(in.Name())
				if err := sh.Run(); sh.ProcessState.ExitCode() != tt.status {
					b.Fatal(err)
				}
				peak = max(peak, int64(sh.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)<<10) //nolint:unconvert // It has 32 bits on some machines.
			}
			b.ReportMetric(float64(peak)/mb, "peak-MB")
		})
	}
}
