package request

import (
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/content"
	"github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func inUTF16(order binary.AppendByteOrder, s string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

// savedAs returns text as editors and shells save it.
func savedAs(text string) (files []string) {
	for _, end := range []string{"", "\n", "\r\n", "\r"} {
		for _, s := range []string{text + end, "\uFEFF" + text + end} {
			files = append(files, s, inUTF16(binary.LittleEndian, s), inUTF16(binary.BigEndian, s))
		}
	}
	return files
}

func TestTextFileArrivesHoweverItWasSaved(t *testing.T) {
	for _, tt := range []struct{ text, args, want string }{
		{"{\"name\":\r\n\"Zoë's plan 🚀 for May\"}", "-d|@", "POST ? json:{\"name\":\r\n\"Zoë's plan 🚀 for May\"}"},
		{"[1]", "-H|Content-Type: application/json; charset=UTF-8|-d|@", "POST ? json; charset=UTF-8:[1]"},
		{"name=Zoë ", "-d|@", "POST ? form:name=Zoë "},
		{"name=Zoë", "-G|-d|@", "GET ?name=Zo%C3%AB :"},
		{" a&\nb ", "--data-urlencode|name@", "POST ? form:name=%20a%26%0Ab%20"},
		{"Content-Type: a/b", "-H|@", "GET ? a/b:"},
	} {
		for _, file := range savedAs(tt.text) {
			wantRequest(t, "", with(task, tt.args+testkit.TempFile(t, file)), tt.want, "")
			wantRequest(t, file, with(task, tt.args+"-"), tt.want, "")
		}
	}
	wantRequest(t, "a\n\n", with(task, "--data-urlencode|name@-"), "POST ? form:name=a%0A", "")
}

func TestFormOfSeveralLinesGetsAWarning(t *testing.T) {
	for file, body := range map[string]string{"a=1\r\n&b=2\r\n": "a=1\r\n&b=2", "a=1\n\n": "a=1\n"} {
		wantRequest(t, file, with(task, "-d@-"), "POST ? form:"+body, "line end")
	}
}

func TestQueryIsNotAdvisedToNameItsCharset(t *testing.T) {
	_, _, err := build(t, "\xeb", with(task, "-G|--data-urlencode|a@-")...)
	testkit.Contains(t, fmt.Sprint(err), "save it as UTF-8")
	testkit.Omits(t, fmt.Sprint(err), "Content-Type")
}

func TestOtherTextIsRefusedUnlessItsCharsetIsNamed(t *testing.T) {
	whole := inUTF16(binary.LittleEndian, "\uFEFFa=🚀")
	for _, file := range []string{"{\"a\":\"\xeb\"}", "a=\xeb", whole[:len(whole)-1], whole[:len(whole)-2], "\xff\xfe\x00\x00a\x00\x00\x00", inUTF16(binary.LittleEndian, "a=план")} {
		for _, args := range []string{"-d@-", "--data-urlencode|a@-", "-d@-|-H|Content-Type: application/json;charset=utf-8"} {
			wantMisuse(t, file, with(planning, args), "not UTF-8", "charset")
		}
	}
	wantRequest(t, "a=\xeb\r\n", with(task, "-d@-|-H|Content-Type: "+content.FormType+";charset=windows-1252"), "POST ? form;charset=windows-1252:a=\xeb", "")
	file := inUTF16(binary.BigEndian, "\uFEFF{}\n")
	wantRequest(t, file, with(task, "-d@-|-H|Content-Type: application/json;charset=UTF-16"), "POST ? json;charset=UTF-16:"+file, "")
}

func TestOtherFilesGoByteForByte(t *testing.T) {
	for _, file := range append(savedAs("a;b"), "\xff\x00%") {
		wantRequest(t, file, with(task, "-d@-|-H|Content-Type: text/csv"), "POST ? text/csv:"+file, "")
		for _, name := range []string{"-", testkit.TempFile(t, file)} {
			r, _, err := build(t, file, task, "-F", "f=@"+name)
			part := testkit.Must(testkit.Must(testkit.Must(r, err)(t).MultipartReader())(t).NextPart())(t)
			testkit.Equal(t, "the part", string(testkit.Must(io.ReadAll(part))(t)), file)
		}
	}
}

func TestEmptyInputGetsAWarning(t *testing.T) {
	for _, flag := range []string{"-d@", "--data-urlencode=a@", "-Ff=@", "-H@"} {
		for name, source := range map[string]string{"-": "standard input", testkit.TempFile(t, ""): "file"} {
			_, warnings, err := build(t, "", task, flag+name)
			testkit.Equal(t, "a warning for "+flag, strings.HasPrefix(testkit.Must(warnings, err)(t), "the "+source) && strings.HasSuffix(warnings, "is empty"), true)
		}
	}
}

func TestOnlyTextHasALimit(t *testing.T) {
	file := testkit.TempFile(t, "")
	testkit.Equal(t, "set-up", os.Truncate(file, 128*testkit.MiB+1), nil)
	for _, args := range []string{"-d@", "-G|-d@", "-HContent-Type: application/json|-d@", "--data-urlencode|a@", "-H@"} {
		wantMisuse(t, "", with(task, args+file), "128 MiB", "-F")
	}
	for _, args := range []string{"-Ff=@", "-HContent-Type: application/octet-stream|-d@"} {
		r, _, err := build(t, "", with(task, args+file)...)
		testkit.Equal(t, "is whole", testkit.Must(r, err)(t).ContentLength > 128*testkit.MiB, true)
	}
}

func TestSeveralPiecesOfBytesAreJoinedAsInCurl(t *testing.T) {
	wantRequest(t, "\xff\n", with(task, "-HContent-Type: a/b|-d|a|-d@-|--data-urlencode|b= "), "POST ? a/b:a&\xff\n&b=%20", "")
}
