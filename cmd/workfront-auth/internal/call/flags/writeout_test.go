package flags

import (
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func TestWriteOutHasCurlsMeaning(t *testing.T) {
	for args, want := range map[string]string{
		"-w|%{http_code}": "404", `-w%{http_code}\n`: "404\n", `--write-out|a=%{http_code}\t\r%{http_code}`: "a=404\t\r404",
		"-w|%%{http_code} 5% %d%": "%{http_code} 5% %d%", `-w|\\n\x\`: `\\n\x\`, "-w|a|-w|b": "b",
	} {
		Equal(t, args, Must(Parse(with(args)))(t).WriteOut.Expand(404), want)
	}
}
