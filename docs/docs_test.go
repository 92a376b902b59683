package docs_test

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

// The docs' Go code compiles because the examples do.
func TestGoCodeInTheDocsIsFromTheExamples(t *testing.T) {
	squeeze := func(s string) string { return strings.Join(strings.Fields(s), " ") }
	var examples string
	for _, file := range append(Must(filepath.Glob("../examples/*_test.go"))(t), "../example_test.go", "../examples/job/main.go", "../compare/mcp_test.go", "../compare/resty_test.go") {
		examples += squeeze(string(Must(os.ReadFile(file))(t)))
	}
	blocks := 0
	for _, page := range append(Must(filepath.Glob("*.md"))(t), "../README.md") {
		for _, block := range regexp.MustCompile("(?s)```go\\s(.*?)```").FindAllSubmatch(Must(os.ReadFile(page))(t), -1) {
			blocks++
			if !strings.Contains(examples, squeeze(string(block[1]))) {
				t.Errorf("%s has code that the examples lack:\n%s", page, block[1])
			}
		}
	}
	if blocks == 0 {
		t.Error("found no code")
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	anchor := func(heading string) string {
		return strings.ReplaceAll(regexp.MustCompile(`[^a-z0-9 -]`).ReplaceAllString(strings.ToLower(heading), ""), " ", "-")
	}
	for _, page := range append(Must(filepath.Glob("*.md"))(t), "../README.md", "../SECURITY.md") {
		prose := regexp.MustCompile("(?s)```.*?```").ReplaceAllString(string(Must(os.ReadFile(page))(t)), "")
		for _, link := range regexp.MustCompile(`\]\(([^)#]*)#?([^)]*)\)`).FindAllStringSubmatch(prose, -1) {
			if strings.HasPrefix(link[1], "https://") {
				continue
			}
			target := filepath.Join(filepath.Dir(page), cmp.Or(link[1], filepath.Base(page)))
			Must(os.Stat(target))(t)
			if link[2] == "" {
				continue
			}
			headings := regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(string(Must(os.ReadFile(target))(t)), -1)
			if !slices.ContainsFunc(headings, func(m []string) bool { return anchor(m[1]) == link[2] }) {
				t.Errorf("%s links to %s, which has no heading %q", page, target, link[2])
			}
		}
	}
}
