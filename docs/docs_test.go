package docs_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/testkit"
)

// The docs' Go code compiles because the examples do.
func TestGoCodeInTheDocsIsFromTheExamples(t *testing.T) {
	squeeze := func(s string) string { return strings.Join(strings.Fields(s), " ") }
	var examples string
	for _, file := range append(Must(filepath.Glob("../examples/*_test.go"))(t), "../example_test.go") {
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
