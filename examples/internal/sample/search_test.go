package sample

import (
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func TestSearchIgnoresNoParameter(t *testing.T) {
	for query, want := range map[string]string{
		"status=INP&$$LIMIT=2000&fields=name": "200 1 4 7",
		"name=Task+2":                         "200 2",
		"ID_Sort=desc&$$FIRST=1&$$LIMIT=2":    "200 8 7",
		"ID_Sort=asc&$$FIRST=20":              "200",
		"$$LIMIT=2001":                        "422",
		"$$LIMIT=x":                           "422",
		"$$FIRST=-1":                          "422",
		"name=Task&name_Mod=contains":         "422",
		"1234LIMIT=5":                         "422", // as from "$$LIMIT" in a shell
		"name=50%":                            "400",
	} {
		w := httptest.NewRecorder()
		Handler(9).ServeHTTP(w, httptest.NewRequest(http.MethodGet, Core+"/task/search?"+query, nil))
		got, _, _ := strings.Cut(w.Result().Status, " ")
		for _, id := range regexp.MustCompile(`"ID":"(\d+)"`).FindAllStringSubmatch(w.Body.String(), -1) {
			got += " " + id[1]
		}
		Equal(t, query, got, want)
	}
}
