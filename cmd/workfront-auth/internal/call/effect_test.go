package call

import (
	"encoding/binary"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func TestRefusedWriteToSeveralObjectsIsDoubtful(t *testing.T) {
	const approvals = "https://workfront.adobe.io/workfront-approvals/api/v1"
	for status, cases := range map[int][][]string{
		exit.Doubtful: {
			with(task, "?ID=1,2,3"), with(task, "?id=1&id=2"), with(task, "?ID=1|-d|ID=2"), with(task, "-d|taskIDs=1%2C2"), {task + "/1,2"},
			with(task, "-d|[{}]"), with(task, `?updates= [{"a":"5%; off"}]`), with(task, `-d|updates=[{"a":"5%; off"}]`),
			with(task, "--data-urlencode|updates=[{}]"), with(task, "-F|updates=[{}]"),
			with(task, `-d|{"updates": [{}]}`), with(task, `-d|{"IDs":["1","2"]}`), with(task, `?updates={"taskIDs":["1","2"]}`),
			with(task, "-F|updates=@"+TempFile(t, "[{}]")),
			with(task, "-H|Content-Type: application/json; charset=utf-16|-d|@"+TempFile(t, inUTF16(binary.LittleEndian, "\uFEFF[{}]"))),
			with(task, "?action=bulkMove"), {task + "/bulkCopy"}, {"/attask/api/v22.0/batch/"}, {planning + "/bulk"}, {approvals + "/approvals/bulk-delete"},
			with(planning, `-d|{"ids":["1","2"]}`), with(task, "?ID=1,2&atomic=false"), with(task, "?ID=1,2&atomic=true&atomic=false"),
			with(task, "-d|updates={taskIDs:['a','b']}"), with(task, "-d|updates={'taskIDs' : 'a,b'}"), with(task, "-d|updates={a:[1]}"), with(task, "-d|{ids:1}"),
			with(task, "-d|updates='[{}]'"), with(task, `-d|{"a":1}[{}]`), with(task, `-d|{"updates":"[{}]"}`), with(task, `-d|{"action":"bulkMove"}`),
			with(task, "-d|"+strings.Repeat(`{"updates":`, 9000)+"[]"+strings.Repeat("}", 9000)),
			with(task, "-H|Content-Type: text/plain|-d|[{}]"), with(task, "-H|Content-Type:|-d|@"+TempFile(t, `{"a":"`+strings.Repeat("x", MiB)+`","IDs":[1,2]}`)),
			with(planning+"/bulk", "?atomic=true"), with(approvals+task, "?ID=1,2&atomic=true"),
		},
		exit.Failure: {
			with(task, "?ID=1"), with(task, "?name=a,b&fields=ID,name&paid=1,000"), with(task, `-d|{"name":"bulk,[a]","projectID":"1","IDs":["1"]}`),
			with(task, `?updates={"name":"a,b","parameterValues":{"DE:A":[1,2]}}`), with(task, "?action=move&name=bulk"),
			with(task, "-d|updates={name:'IDs',projectID:'1'}"), with(task, "-d|name=[a]"), with(task, `?ID=1&updates={"ID":"1"}`),
			with(task, "-d|"+strings.Repeat(`{"updates":`, 9000)+"{}"+strings.Repeat("}", 9000)),
			with(task, "-H|Content-Type: text/csv|-d|@"+TempFile(t, strings.Repeat("a,[b]\n", MiB))),
			with(task, "-F|uploadedFile=@"+TempFile(t, "[{}]")),
			with(task, "?ID=1,2&atomic=true"), with(task, "-d|updates=[{}]&atomic=true"), with(task, "?ID=1,2&method=GET"),
		},
	} {
		for _, args := range cases {
			r, _, err := build(t, "", append(args, "-XPUT")...)
			err = effectOf(Must(r, err)(t)).afterAnswer(answer{status: http.StatusUnprocessableEntity})
			Equal(t, fmt.Sprintf("%s %.100s", r.URL, r.data), exit.Status(err), status)
		}
	}
}
