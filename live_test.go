package workfrontauth_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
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
	report, err := survey(t, cfg)
	t.Log("\n" + report)
	if err != nil {
		t.Error(err)
	}
}

// The live test fails with these.
var (
	errRead         = errors.New(`the read did not succeed; "workfront-auth check" tells why`)
	errSentToSignIn = errors.New("the download was sent to sign in; see docs/migration.md")
)

func TestSurveyReportsShapesAndNoValues(t *testing.T) {
	const subscriptions = "event subscriptions (not required): status 404, has Date: true, body {error: {message: string}}\n" +
		"download: the search got status 404, and found no document\n"
	cfg := workfronttest.NewTenant(nil).Config()
	report, err := survey(t, cfg)
	Equal(t, "error", err, nil)
	Equal(t, "report", report,
		"exchange: status 200, has Date: true, body {access_token: string, expires_in: positive number, token_type: string, wid: string}\n"+
			"read: status 200, has Date: true, body {data: {ID: string, name: string, objCode: string}}\n"+
			subscriptions)

	cfg.ClientSecret = "mistyped"
	report, err = survey(t, cfg)
	Equal(t, "error", err, errRead)
	Contains(t, report, "exchange: status 401", "error: boolean")

	report, err = survey(t, workfronttest.NewTenant(nil).ServerToServerConfig())
	Equal(t, "error", err, nil)
	Equal(t, "report", report,
		"exchange: status 200, has Date: true, body {access_token: string, expires_in: positive number, token_type: string}\n"+
			"read: status 200, has Date: true, body {data: {customerID: string, isAdmin: boolean, sessionID: string, userID: string}}\n"+
			subscriptions)
}

func TestSurveyTriesADownloadAndReadsNoneOfIt(t *testing.T) {
	for to, want := range map[string]string{
		"":                                  "status 200, type application/pdf, sent to sign in: false",
		"https://files.example.com/private": "status 200, type application/pdf, sent to sign in: false",
		"/login?nextURL=private":            "status 302, type none, sent to sign in: true",
		"https://lost.example.com/private":  "status 302, type none, sent to sign in: false, and then no answer",
	} {
		tenant := workfronttest.NewTenant(Answer(`{"data":[{"name":"private","downloadURL":"/internal/document/download?ID=private"}]}`))
		cfg := tenant.ServerToServerConfig()
		cfg.Base = RoundTripFunc(func(req *http.Request) (*http.Response, error) {
			switch {
			case !strings.Contains(req.URL.String(), "private"):
				return tenant.RoundTrip(req)
			case req.URL.Host == "lost.example.com":
				return nil, io.ErrUnexpectedEOF
			case to != "" && TokenOf(req) != "":
				return Status(302, "Location", to)(req)
			}
			body := &TrackedBody{Reader: strings.NewReader("private")}
			t.Cleanup(func() {
				Equal(t, "what is unread", string(Must(io.ReadAll(body))(t)), "private")
				Equal(t, "closings", body.Closed.Load(), 1)
			})
			return &http.Response{StatusCode: http.StatusOK, Header: http.Header{"Content-Type": {`application/pdf; name="private"`}}, Body: body}, nil
		})
		report, err := survey(t, cfg)
		Equal(t, "fails", err != nil, strings.HasSuffix(want, "sent to sign in: true"))
		Contains(t, report, "\ndownload: "+want+"\n")
		Omits(t, report, "private")
	}
}

// survey reads the user that calls act as, and describes each reply on the way.
// It also reads the event subscriptions, which may fail: they take a System
// Administrator, and perhaps no Server-to-Server token. A download may fail too,
// but not by being sent to sign in.
func survey(t *testing.T, cfg workfrontauth.Config) (report string, err error) {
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
	transport := Must(workfrontauth.NewTransport(cfg))(t)
	client := &http.Client{Transport: transport}
	r := Get(client, cfg.BaseURL()+"/attask/api/v22.0/"+object)
	Get(client, cfg.BaseURL()+subscriptions)
	download, toSignIn := tryDownload(t, transport, base, cfg.BaseURL())
	fmt.Fprintln(&out, "download:", download)
	if r.Status != http.StatusOK || !strings.HasPrefix(shape([]byte(r.Body)), "{data: ") {
		err = errRead
	} else if toSignIn {
		err = errSentToSignIn
	}
	return out.String(), err
}

// tryDownload finds one document, and describes the last answer on the way to its
// content. It reads none of that content, and tells no name, URL or error.
func tryDownload(t *testing.T, transport *workfrontauth.Transport, base http.RoundTripper, tenant string) (report string, toSignIn bool) {
	var last *http.Response
	client := &http.Client{Transport: transport.Wrap(RoundTripFunc(func(req *http.Request) (*http.Response, error) {
		resp, err := base.RoundTrip(req)
		if err == nil {
			last = resp
		}
		return resp, err
	}))}
	var found struct {
		Data []struct{ DownloadURL string }
	}
	search := Get(client, tenant+"/attask/api/v22.0/document/search?fields=downloadURL&$$LIMIT=1")
	if json.Unmarshal([]byte(search.Body), &found) != nil || len(found.Data) == 0 || found.Data[0].DownloadURL == "" {
		return fmt.Sprintf("the search got status %d, and found no document", search.Status), false
	}
	address, err := Must(url.Parse(tenant))(t).Parse(found.Data[0].DownloadURL)
	if err != nil {
		return "the document's URL is malformed", false
	}

	last = nil
	resp, err := client.Get(address.String())
	if err == nil {
		resp.Body.Close()
	} else if last == nil {
		return "no answer", false
	}
	mediaType, _, _ := strings.Cut(last.Header.Get("Content-Type"), ";") // A parameter may hold the name.
	toSignIn = errors.Is(err, workfrontauth.ErrSignInRedirect)
	report = fmt.Sprintf("status %d, type %s, sent to sign in: %t", last.StatusCode, cmp.Or(mediaType, "none"), toSignIn)
	if err != nil && !toSignIn {
		report += ", and then no answer"
	}
	return report, toSignIn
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
