package workfrontauth_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// The docs' Go code compiles because the examples do.
func TestGoCodeInTheDocsIsFromTheExamples(t *testing.T) {
	squeeze := func(s string) string { return strings.Join(strings.Fields(s), " ") }
	var examples string
	for _, file := range must(filepath.Glob("example*_test.go")) {
		examples += squeeze(string(must(os.ReadFile(file))))
	}
	blocks := 0
	for _, page := range append(must(filepath.Glob("docs/*.md")), "README.md") {
		for _, block := range regexp.MustCompile("(?s)```go\\s(.*?)```").FindAllSubmatch(must(os.ReadFile(page)), -1) {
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
