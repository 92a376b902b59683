package testkit

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Setenv replaces the WORKFRONT_ variables with the given names and values.
func Setenv(t testing.TB, pairs ...string) {
	t.Helper()
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "WORKFRONT_") {
			t.Setenv(name, "") // This restores it after the test.
			_ = os.Unsetenv(name)
		}
	}
	for i := 0; i < len(pairs); i += 2 {
		t.Setenv("WORKFRONT_"+pairs[i], pairs[i+1])
	}
}

// WriteFile writes a private file and returns its path.
func WriteFile(t *testing.T, path, content string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// TempFile is [WriteFile] in a folder that the test removes.
func TempFile(t *testing.T, content string) string {
	t.Helper()
	return WriteFile(t, filepath.Join(t.TempDir(), "file"), content)
}
