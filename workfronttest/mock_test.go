package workfronttest_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func TestMockSeesOnlyTheCallsOfTheTest(t *testing.T) {
	mock := httpmock.NewMockTransport()
	cfg := workfronttest.MockConfig(mock)
	client := Must(workfrontauth.NewClient(cfg))(t)
	for _, tt := range []struct{ status, calls int }{{200, 1}, {503, 1}, {401, 2}, {429, 1}} {
		mock.Reset()
		mock.RegisterMatcherResponder("GET", "https://mock.workfront.test/search",
			httpmock.HeaderContains("Authorization", "Bearer ").And(httpmock.HeaderIs("x-api-key", cfg.ClientID), httpmock.HeaderIs("x-gw-ims-org-id", cfg.OrgID)),
			Status(tt.status))
		Get(client, cfg.BaseURL()+"/search").Want(t, tt.status)
		Equal(t, fmt.Sprint("calls for a ", tt.status), mock.GetTotalCallCount(), tt.calls)
	}
}

func TestMistypedResponderIsAnError(t *testing.T) {
	httpmock.Activate(t)
	httpmock.RegisterResponder("GET", "/serach", Status(404))
	cfg := workfronttest.MockConfig(httpmock.DefaultTransport)
	WantError(t, Get(Must(workfrontauth.NewClient(cfg))(t), cfg.BaseURL()+"/search").Err, "no responder found")
}

func TestMockConfigNamesNoRealHostUntilTheTestDoes(t *testing.T) {
	cfg := workfronttest.MockConfig(RoundTripFunc(EchoSession))
	for _, address := range []string{cfg.BaseURL(), cfg.TokenURL} {
		Equal(t, address+" is reserved", strings.HasSuffix(Must(url.Parse(address))(t).Host, ".test"), true)
	}
	cfg.Domain, cfg.ExtraHosts = "acme", []string{"workfront.adobe.io"}
	client := Must(workfrontauth.NewClient(cfg))(t)
	for address, hasToken := range map[string]bool{Acme: true, "https://workfront.adobe.io": true, "https://files.example.com": false} {
		Equal(t, "a token for "+address, Get(client, address).Want(t, 200).Body != "", hasToken)
	}
}

func TestNilMockPanics(t *testing.T) {
	for _, mock := range []http.RoundTripper{nil, (*httpmock.MockTransport)(nil), RoundTripFunc(nil)} {
		func() {
			defer func() { Contains(t, fmt.Sprint(recover()), "the mock is nil") }()
			workfronttest.MockConfig(mock)
		}()
	}
}
