package input

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func pattern(size int) string { return strings.Repeat("0123456789", size/10+1)[:size] }

func setTempDir(t *testing.T, dir string) {
	t.Setenv("TMPDIR", dir)
	t.Setenv("TMP", dir) // This is for Windows.
}

func TestOnlyALargePipeNeedsAFolder(t *testing.T) {
	dir := t.TempDir()
	for _, size := range []int{0, small, small + 1, maxPipe, maxPipe + 1} {
		text := pattern(size)
		setTempDir(t, dir)
		ctx, cancel := context.WithCancel(t.Context())
		section := Must(Source{strings.NewReader(text)}.Bytes(ctx))(t)
		if runtime.GOOS != "windows" { // There the file has a name until it is closed.
			Equal(t, "files in the folder", len(Must(os.ReadDir(dir))(t)), 0)
		}
		Equal(t, fmt.Sprint(size, " bytes are whole"), string(Must(io.ReadAll(section))(t)) == text, true)
		if outer, _, _ := section.Outer(); size > maxPipe {
			outer.(*os.File).Close()
		}
		cancel()
		Equal(t, "files that are left", len(Must(os.ReadDir(dir))(t)), 0)

		setTempDir(t, filepath.Join(dir, "missing"))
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

func TestRoomForTheLargestTextIsReservedOnlyAfter4MiB(t *testing.T) {
	for _, size := range []int{0, small, small + 1, 100_000, modest, modest + 1} {
		var before, after runtime.MemStats
		want := pattern(size)
		runtime.ReadMemStats(&before)
		text := Must(Source{strings.NewReader(want)}.Text(128 * MiB))(t)
		runtime.ReadMemStats(&after)
		Equal(t, "is whole", text == want, true)
		Equal(t, fmt.Sprint("reserves it for ", size), after.TotalAlloc-before.TotalAlloc > 64*MiB, size > 4*MiB)
	}
}
