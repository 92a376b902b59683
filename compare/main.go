// Compare measures workfrontauth beside its peers and prints tables in
// Markdown. All traffic stays on loopback.
package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"net/http"
	"runtime"
	"slices"
	"strings"
)

func main() {
	only := flag.String("only", "", "run one `group`: warm, tls, renewal, upload, connections, burst, cap or share")
	flag.Parse()

	groups := []struct {
		name string
		run  func()
	}{{"warm", warmCalls}, {"tls", throughput}, {"renewal", renewal}, {"upload", uploads}, {"connections", connections}, {"burst", bursts}, {"cap", caps}, {"share", sharing}}

	fmt.Printf("%s, %s/%s, %d CPUs\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	ran := false
	for _, g := range groups {
		if *only == "" || *only == g.name {
			g.run()
			ran = true
		}
	}
	if !ran {
		log.Fatalf("no group is named %q", *only)
	}
}

// table starts a table.
func table(title string, headings ...string) {
	fmt.Printf("\n### %s\n\n", title)
	row(headings...)
	fmt.Println(strings.Repeat("|---", len(headings)) + "|")
}

func percent(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) }

func row(cells ...string) { fmt.Println("|", strings.Join(cells, " | "), "|") }

func median(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

// succeeds makes a call, reads the response and reports whether it was a 200.
func succeeds(client *http.Client, req *http.Request) bool {
	resp, err := client.Do(req)
	if err != nil {
		return false
	}
	defer resp.Body.Close()
	_, err = io.Copy(io.Discard, resp.Body)
	return err == nil && resp.StatusCode == http.StatusOK
}

// get makes a call that must succeed.
func get(client *http.Client, baseURL string) {
	if !succeeds(client, must(http.NewRequest(http.MethodGet, baseURL+"/attask/api/v22.0/project/search?status=CUR&fields=name", nil))) {
		log.Fatal("a call failed")
	}
}

// must is for the program. Tests use testkit.Must, which ends only the test.
func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
