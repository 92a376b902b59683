package request

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"

	"github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func TestWhichWriteIsForSeveralObjects(t *testing.T) {
	const approvals = "https://workfront.adobe.io/workfront-approvals/api/v1"
	for effect, cases := range map[Effect][][]string{
		BulkWrite: {
			with(task, "?ID=1,2,3"), with(task, "?id=1&id=2"), with(task, "?ID=1|-d|ID=2"), with(task, "-d|taskIDs=1%2C2"), {task + "/1,2"},
			with(task, "-d|[{}]"), with(task, `?updates= [{"a":"5%; off"}]`), with(task, `-d|updates=[{"a":"5%; off"}]`),
			with(task, "--data-urlencode|updates=[{}]"), with(task, "-F|updates=[{}]"),
			with(task, `-d|{"updates": [{}]}`), with(task, `-d|{"IDs":["1","2"]}`), with(task, `?updates={"taskIDs":["1","2"]}`),
			with(task, "-F|updates=@"+testkit.TempFile(t, "[{}]")),
			with(task, "-H|Content-Type: application/json; charset=utf-16|-d|@"+testkit.TempFile(t, inUTF16(binary.LittleEndian, "\uFEFF[{}]"))),
			with(task, "?action=bulkMove"), {task + "/bulkCopy"}, {"/attask/api/v22.0/batch/"}, {planning + "/bulk"}, {approvals + "/approvals/bulk-delete"},
			with(planning, `-d|{"ids":["1","2"]}`), with(task, "?ID=1,2&atomic=false"), with(task, "?ID=1,2&atomic=true&atomic=false"),
			with(task, "-d|updates={taskIDs:['a','b']}"), with(task, "-d|updates={'taskIDs' : 'a,b'}"), with(task, "-d|updates={a:[1]}"), with(task, "-d|{ids:1}"),
			with(task, "-d|updates='[{}]'"), with(task, `-d|{"a":1}[{}]`), with(task, `-d|{"updates":"[{}]"}`), with(task, `-d|{"action":"bulkMove"}`),
			with(task, "-d|"+strings.Repeat(`{"updates":`, 9000)+"[]"+strings.Repeat("}", 9000)),
			with(task, "-H|Content-Type: text/plain|-d|[{}]"), with(task, "-H|Content-Type:|-d|@"+testkit.TempFile(t, `{"a":"`+strings.Repeat("x", testkit.MiB)+`","IDs":[1,2]}`)),
			with(planning+"/bulk", "?atomic=true"), with(approvals+task, "?ID=1,2&atomic=true"),
		},
		Write: {
			with(task, "?ID=1"), with(task, "?name=a,b&fields=ID,name&paid=1,000"), with(task, `-d|{"name":"bulk,[a]","projectID":"1","IDs":["1"]}`),
			with(task, `?updates={"name":"a,b","parameterValues":{"DE:A":[1,2]}}`), with(task, "?action=move&name=bulk"),
			with(task, "-d|updates={name:'IDs',projectID:'1'}"), with(task, "-d|name=[a]"), with(task, `?ID=1&updates={"ID":"1"}`),
			with(task, "-d|"+strings.Repeat(`{"updates":`, 9000)+"{}"+strings.Repeat("}", 9000)),
			with(task, "-H|Content-Type: text/csv|-d|@"+testkit.TempFile(t, strings.Repeat("a,[b]\n", testkit.MiB))),
			with(task, "-F|uploadedFile=@"+testkit.TempFile(t, "[{}]")),
			with(task, "?ID=1,2&atomic=true"), with(task, "-d|updates=[{}]&atomic=true"),
		},
		Read: {with(task, "?ID=1,2&method=GET")},
	} {
		for _, args := range cases {
			r, _, err := build(t, "", append(args, "-XPUT")...)
			testkit.Must(r, err)(t)
			testkit.Equal(t, fmt.Sprintf("%s %.100s", r.URL, r.data), r.Effect, effect)
		}
	}
}
