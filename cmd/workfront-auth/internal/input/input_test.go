package input

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func pattern(size int) string { return strings.Repeat("0123456789", size/10+1)[:size] }

func TestOnlyALargePipeNeedsAFolder(t *testing.T) {
	dir := t.TempDir()
	for _, size := range []int{0, small, small + 1, maxPipe, maxPipe + 1} {
		text := pattern(size)
		t.Setenv("TMPDIR", dir)
		section := Must(Source{strings.NewReader(text)}.Bytes(t.Context()))(t)
		Equal(t, "files in the folder", len(Must(os.ReadDir(dir))(t)), 0)
		Equal(t, fmt.Sprint(size, " bytes are whole"), string(Must(io.ReadAll(section))(t)) == text, true)

		t.Setenv("TMPDIR", filepath.Join(dir, "missing"))
		_, err := Source{strings.NewReader(text)}.Bytes(t.Context())
		Equal(t, "names TMPDIR", err != nil && strings.Contains(err.Error(), "TMPDIR"), size > maxPipe)
	}
}

func TestFileIsReadFromWhereItStands(t *testing.T) {
	for _, size := range []int{10, small + 10} {
		f := Must(os.Open(TempFile(t, pattern(size))))(t)
		defer f.Close()
		Must(f.Seek(3, io.SeekStart))(t)
		section := Must(Source{f}.Bytes(t.Context()))(t)
		outer, _, _ := section.Outer()
		Equal(t, "stays on disk", outer == io.ReaderAt(f), size > small)
		Equal(t, "is the rest", string(Must(io.ReadAll(section))(t)) == pattern(size)[3:], true)
		Equal(t, "what is left", Must(Source{f}.Text(1))(t), "")
	}
}

func TestTextHasALimit(t *testing.T) {
	const limit = 2 * small
	for size, want := range map[int]error{limit: nil, limit + 1: ErrTooLarge} {
		f := Must(os.Open(TempFile(t, pattern(size))))(t)
		defer f.Close()
		for _, r := range []io.Reader{f, strings.NewReader(pattern(size))} {
			text, err := Source{r}.Text(limit)
			Equal(t, "error", err, want)
			Equal(t, "is whole", text == pattern(size), want == nil)
		}
	}
}
