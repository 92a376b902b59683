package workfrontauth_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// TestLiveTenant confirms the documentation against a real tenant, with whichever
// credential the variables select. It only reads.
func TestLiveTenant(t *testing.T) {
	if os.Getenv("WORKFRONT_LIVE_TEST") != "1" {
		t.Skip("set WORKFRONT_LIVE_TEST=1 and the WORKFRONT_ variables to run this against a real tenant")
	}
	cfg, err := workfrontauth.ConfigFromEnv()
	if err != nil {
		t.Fatal(err)
	}
	cfg.Base = http.DefaultTransport
	report, ok := survey(t, cfg)
	t.Log("\n" + report)
	if !ok {
		t.Error(`the read did not succeed; "workfront-auth check" tells why`)
	}
}

func TestSurveyReportsShapesAndNoValues(t *testing.T) {
	const subscriptions = "event subscriptions (not required): status 404, has Date: true, body {error: {message: string}}\n"
	cfg := workfronttest.NewTenant(nil).Config()
	report, ok := survey(t, cfg)
	Equal(t, "ok", ok, true)
	Equal(t, "report", report,
		"exchange: status 200, has Date: true, body {access_token: string, expires_in: positive number, token_type: string, wid: string}\n"+
			"read: status 200, has Date: true, body {data: {ID: string, name: string, objCode: string}}\n"+
			subscriptions)

	cfg.ClientSecret = "mistyped"
	report, ok = survey(t, cfg)
	Equal(t, "ok", ok, false)
	Contains(t, report, "exchange: status 401", "error: boolean")

	report, ok = survey(t, workfronttest.NewTenant(nil).ServerToServerConfig())
	Equal(t, "ok", ok, true)
	Equal(t, "report", report,
		"exchange: status 200, has Date: true, body {access_token: string, expires_in: positive number, token_type: string}\n"+
			"read: status 200, has Date: true, body {data: {customerID: string, isAdmin: boolean, sessionID: string, userID: string}}\n"+
			subscriptions)
}

// survey reads the user that calls act as, and describes each reply on the way.
// It also reads the event subscriptions, which may fail: they take a System
// Administrator, and perhaps no Server-to-Server token.
func survey(t *testing.T, cfg workfrontauth.Config) (report string, ok bool) {
	const subscriptions = "/attask/eventsubscription/api/v1/subscriptions"
	var out SyncBuffer
	base := cfg.Base
	cfg.Retry.MaxAttempts = 1
	cfg.Base = RoundTripFunc(func(req *http.Request) (*http.Response, error) {
		resp, err := base.RoundTrip(req)
		if err != nil {
			return nil, err
		}
		defer resp.Body.Close()
		body, err := io.ReadAll(io.LimitReader(resp.Body, MiB))
		if err != nil {
			return nil, err
		}
		step := "read"
		if req.Method == http.MethodPost {
			step = "exchange"
		} else if req.URL.Path == subscriptions {
			step = "event subscriptions (not required)"
		}
		fmt.Fprintf(&out, "%s: status %d, has Date: %t, body %s\n", step, resp.StatusCode, resp.Header.Get("Date") != "", shape(body))
		resp.Body = io.NopCloser(bytes.NewReader(body))
		return resp, nil
	})
	object := "user/" + url.PathEscape(cfg.UserID)
	if cfg.OrgID != "" {
		object = "session"
	}
	client := Must(workfrontauth.NewClient(cfg))(t)
	r := Get(client, cfg.BaseURL()+"/attask/api/v22.0/"+object)
	Get(client, cfg.BaseURL()+subscriptions)
	return out.String(), r.Status == http.StatusOK && strings.HasPrefix(shape([]byte(r.Body)), "{data: ")
}

// shape describes a JSON value by its field names and types.
func shape(raw json.RawMessage) string {
	var fields map[string]json.RawMessage
	if json.Unmarshal(raw, &fields) == nil && fields != nil {
		var parts []string
		for _, name := range slices.Sorted(maps.Keys(fields)) {
			parts = append(parts, name+": "+shape(fields[name]))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	}
	var value any
	if json.Unmarshal(raw, &value) != nil {
		return "not JSON"
	}
	switch value := value.(type) {
	case string:
		return "string"
	case bool:
		return "boolean"
	case float64:
		if value > 0 {
			return "positive number"
		}
		return "non-positive number"
	case nil:
		return "null"
	}
	return "array"
}
