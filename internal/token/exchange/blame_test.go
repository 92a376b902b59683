package exchange_test

import (
	"fmt"
	"net/http"
	"testing"

	"golang.org/x/oauth2"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/internal/token/exchange"
)

func TestWhichAnswerIsBlamedOnTheCredential(t *testing.T) {
	const json, text, page = `{"error":"no"}`, "no", "<html>no"
	for _, tt := range []struct {
		status         int
		body           string
		ofOAuth, ofJWT bool
	}{
		{400, json, true, true},
		{401, json, true, true},
		{401, page, false, true},
		{403, json, false, true},
		{403, text, false, true},
		{403, page, false, false},
		{404, text, false, false},
		{405, text, false, false},
		{407, json, false, false},
		{302, json, false, false},
		{200, json, false, true},
		{200, text, false, false},
		{503, json, false, false},
	} {
		answer := &oauth2.RetrieveError{Response: &http.Response{StatusCode: tt.status, Header: http.Header{}}, Body: []byte(tt.body)}
		if tt.body == json {
			answer.ErrorCode = "no"
			answer.Response.Header.Set("Content-Type", "application/json")
		}
		Equal(t, fmt.Sprint(tt.status, " ", tt.body), [2]bool{exchange.PointsAtCredential(answer, true), exchange.PointsAtCredential(answer, false)}, [2]bool{tt.ofOAuth, tt.ofJWT})
	}
}
