package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/go-resty/resty/v2"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// A REST wrapper takes the library's client. Resty does not retry unless it is told to.
func Example_resty() {
	cfg := workfronttest.NewTenant(Answer(`{"data":[]}`)).ServerToServerConfig()
	client := must(workfrontauth.NewClient(cfg))

	rest := resty.NewWithClient(client).SetBaseURL(cfg.BaseURL() + "/attask/api/v22.0")
	resp, err := rest.R().SetQueryParam("status", "CUR").Get("/project/search")
	fmt.Println(resp, err)
	// Output: {"data":[]} <nil>
}

func TestResty(t *testing.T) {
	type project struct{ ID, Name string }
	var (
		document        = bytes.Repeat([]byte("plan"), mib) // too large to keep without GetBody
		creates, stores atomic.Int32
		api             = http.NewServeMux()
	)
	api.HandleFunc("GET /attask/api/v22.0/proj/search", func(w http.ResponseWriter, r *http.Request) {
		var page []project
		for i := Must(strconv.Atoi(r.FormValue("$$FIRST")))(t); i < 5 && len(page) < 2; i++ {
			page = append(page, project{ID: strconv.Itoa(i)})
		}
		fmt.Fprintf(w, `{"data":%s}`, Must(json.Marshal(page))(t))
	})
	api.HandleFunc("POST /attask/api/v22.0/proj", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `{"data":{"ID":"%d","name":%q}}`, creates.Add(1), r.PostFormValue("name"))
	})
	api.HandleFunc("POST /attask/api/v22.0/upload", func(w http.ResponseWriter, r *http.Request) {
		file, _, err := r.FormFile("uploadedFile")
		if err != nil || !bytes.Equal(Must(io.ReadAll(file))(t), document) {
			w.WriteHeader(http.StatusUnprocessableEntity)
			return
		}
		fmt.Fprintf(w, `{"data":{"handle":"h%d"}}`, stores.Add(1))
	})
	tenant := workfronttest.NewTenant(api)
	cfg := tenant.Config()
	rest := resty.NewWithClient(Must(workfrontauth.NewClient(cfg))(t)).SetBaseURL(cfg.BaseURL() + "/attask/api/v22.0")

	// Every request meets a dead session and then a 429.
	troubled := func() *resty.Request {
		tenant.RevokeSessions()
		tenant.FailCalls(workfronttest.Fault{Status: http.StatusTooManyRequests})
		return rest.R().ForceContentType("application/json")
	}
	check := func(resp *resty.Response, err error) {
		t.Helper()
		if err != nil || !resp.IsSuccess() {
			t.Fatalf("%v, %v", resp, err)
		}
	}

	var ids []string
	for more := true; more; {
		var page struct{ Data []project }
		check(troubled().SetQueryParam("$$FIRST", strconv.Itoa(len(ids))).SetResult(&page).Get("/proj/search"))
		for _, p := range page.Data {
			ids = append(ids, p.ID)
		}
		more = len(page.Data) == 2
	}
	if !slices.Equal(ids, []string{"0", "1", "2", "3", "4"}) {
		t.Errorf("found %v", ids)
	}

	var created struct{ Data project }
	check(troubled().SetFormData(map[string]string{"name": "Launch"}).SetResult(&created).Post("/proj"))
	if created.Data != (project{"1", "Launch"}) {
		t.Errorf("created %+v", created.Data)
	}

	check(troubled().SetFileReader("uploadedFile", "plan.pdf", bytes.NewReader(document)).Post("/upload"))
	if creates.Load() != 1 || stores.Load() != 1 || tenant.Exchanges() != 5 {
		t.Errorf("%d creates, %d uploads, %d exchanges", creates.Load(), stores.Load(), tenant.Exchanges())
	}
}
