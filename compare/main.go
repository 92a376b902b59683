// Compare measures workfrontauth beside its peers and prints a table in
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
	only := flag.String("only", "", "run one `group`: warm, tls, renewal, upload, connections, cap or share")
	flag.Parse()

	groups := []struct {
		name string
		run  func()
	}{{"warm", warmCalls}, {"tls", throughput}, {"renewal", renewal}, {"upload", uploads}, {"connections", connections}, {"cap", caps}, {"share", sharing}}

	fmt.Printf("%s, %s/%s, %d CPUs\n\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	row("Measure", "Side", "Result")
	row("---", "---", "---")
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

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
