package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

const api = "/attask/api/v22.0"

// withAcme runs f on a fake clock for each grant. The tenant acme takes the
// place of the whole network, and passes its calls to handler.
func withAcme(t *testing.T, handler http.HandlerFunc, f func(*testing.T, Grant, *workfronttest.Tenant)) {
	t.Helper()
	defer func(saved http.RoundTripper) { http.DefaultTransport = saved }(http.DefaultTransport)
	for _, g := range []Grant{JWTGrant, ServerGrant} {
		tenant := workfronttest.NewTenant(handler)
		http.DefaultTransport = tenant
		point(t, g, tenant, Acme)
		synctest.Test(t, func(t *testing.T) {
			f(t, g, tenant)
			time.Sleep(time.Hour) // for what the command has left behind
		})
	}
}

// describe answers with the request.
func describe(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	fmt.Fprintf(w, "%s %s %v %q %s", r.Method, r.RequestURI, r.Header["Content-Type"], r.Header["A"], body)
}

func TestCallSendsWhatCurlWould(t *testing.T) {
	const json, form = "[application/json]", "[" + FormType + "]"
	withAcme(t, describe, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		WriteFile(t, "task.json", "\n{\"a\":\r\n1}\n")
		WriteFile(t, "headers", "A: 1\r\n\r\na: 2\r\n")
		for _, tt := range []struct {
			args []string
			want string
		}{
			{[]string{"/t?status=INP&$$LIMIT=5"}, "GET /t?status=INP&$$LIMIT=5 [] [] "},
			{[]string{Acme + "/t"}, "GET /t [] [] "},
			{[]string{"https://acme.my.workfront.adobe.com/t"}, "GET /t [] [] "},
			{[]string{"-X", "PUT", "-d", "@task.json", "/t"}, "PUT /t " + json + " [] \n{\"a\":\r\n1}"},
			{[]string{"/t", "-XPUT", "-d@-"}, "PUT /t " + json + " [] [1]"},
			{[]string{"-X=DELETE", "--", "/t"}, "DELETE /t [] [] "},
			{[]string{"-d", "a=1", "/t", "-d", "-b=2"}, "POST /t " + form + " [] a=1&-b=2"},
			{[]string{"-d", "", "/t"}, "POST /t " + form + " [] "},
			{[]string{"-d", "{}", "-H", "content-type: text/plain", "/t"}, "POST /t [text/plain] [] {}"},
			{[]string{"-d", "{}", "-H", "Content-Type:", "/t"}, "POST /t [] [] {}"},
			{[]string{"-H", "A: x:y", "-H", "A;", "-H", "@headers", "/t"}, `GET /t [] ["x:y" "" "1" "2"] `},
			{[]string{`/t?updates={"name":"a b"}`}, "GET /t?updates=%7B%22name%22:%22a%20b%22%7D [] [] "},
			{[]string{`/a b?n=Zoë's #1; 5%&m=a%20b+c%2f`}, "GET /a%20b?n=Zo%C3%AB%27s%20%231%3B%205%25&m=a%20b+c%2f [] [] "},
		} {
			stdout, stderr := commandWith(t, strings.NewReader("[1]\n"), 0, append([]string{"call"}, tt.args...)...)
			Equal(t, fmt.Sprint(tt.args), stdout, tt.want)
			Equal(t, "is silent", stderr == "", !strings.Contains(tt.want, "+"))
		}
	})
}

func TestMisuseSendsNothing(t *testing.T) {
	withAcme(t, describe, func(t *testing.T, _ Grant, tenant *workfronttest.Tenant) {
		for _, args := range [][]string{
			{"https://example.com/?private"}, {"https://acme.sb01.workfront.com/"}, {"http://acme.my.workfront.com/"}, {Acme + ":8443/"},
			{"https://a:private@acme.my.workfront.com/"}, {"//example.com/"}, {"private.example.com/t"}, {""}, {"/private#a"}, {"/private%"},
			{"http://workfront.adobe.io/"}, {"https://a.workfront.adobe.io/"},
			{"/t", "-X", "GET private"}, {"/t", "-H", "private"}, {"/t", "-H", "A B: private"}, {"/t", "-H", "host: private"}, {"/t", "-d", "@private"}, {"/t", "-timeout", "0s"},
			{}, {"/a", "/b"}, {"/t", "-d"}, {"-o", "private/a", "/t"}, {"-o", ".", "/t"}, {"-w", "%{private}", "/t"}, {"-w", "%{http_code}", "-d", "@private", "/t"}, {"-timeout", "5", "/t"}, {"-XPUT", api + "/task/1?name=R&private plan"},
		} {
			stdout, stderr := command(t, 2, append([]string{"call"}, args...)...)
			Equal(t, "stdout", stdout, "")
			Omits(t, stderr, "private")
			Equal(t, "lines", strings.Count(stderr, "\n"), 1)
		}
		Equal(t, "exchanges", tenant.Exchanges(), 0)
	})
}

func TestDryRunSendsNothingAndAsksForNoToken(t *testing.T) {
	withAcme(t, func(http.ResponseWriter, *http.Request) { t.Error("a call was sent") }, func(t *testing.T, _ Grant, tenant *workfronttest.Tenant) {
		for _, flag := range []string{"--dry-run", "-dry-run", "-dry-run=true"} {
			stdout, _ := command(t, 0, "call", flag, "-X", "DELETE", api+"/task/1")
			Equal(t, flag, stdout, "DELETE "+Core+"/task/1\n")
		}
		Equal(t, "exchanges", tenant.Exchanges(), 0)
	})
}

func TestSuccessMustBeDataAndIsPrintedWhole(t *testing.T) {
	const page = "<!DOCTYPE html><title>Sign in</title>"
	failure := `{"data":["` + strings.Repeat("x", 100_000) + `"],"error":{"message":"no"},"more":"` + strings.Repeat("x", 100_000) + `"}`
	withAcme(t, func(w http.ResponseWriter, r *http.Request) {
		switch query := r.URL.Query(); {
		case query.Has("to"):
			http.Redirect(w, r, "/next?"+query.Get("to"), http.StatusFound)
		case query.Has("error"):
			fmt.Fprint(w, failure)
		case query.Has("document"):
			w.Header().Set("Content-Disposition", "attachment")
			fallthrough
		default:
			fmt.Fprint(w, page)
		}
	}, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		for args, status := range map[string]int{
			api + "/task?error": 1, api + "/task?error -XPUT": 3, "/document/download?error": 0, api + "/docu?to=error": 0,
			api + "/task": 1, api + "/task -XPUT": 3, api + "/task?to=page": 1,
			"/document/download": 0, "/document/download?to=page": 1, "/document/download?to=document": 0,
		} {
			stdout, _ := command(t, status, strings.Fields("call "+args)...)
			Equal(t, "the whole body of "+args, stdout == page || stdout == failure, true)
		}
	})
}

func TestAdobesOtherHostsTakeServerToServer(t *testing.T) {
	withAcme(t, describe, func(t *testing.T, g Grant, tenant *workfronttest.Tenant) {
		for _, host := range []string{"workfront.adobe.io", "mcp.workfront.adobe.com"} {
			tenant.ServeHost(host, Answer(host))
			stdout, stderr := command(t, map[Grant]int{JWTGrant: 2}[g], "call", "https://"+host+"/t")
			Contains(t, stdout+stderr, map[Grant]string{JWTGrant: "only a Server-to-Server", ServerGrant: host}[g])
		}
	})
}

func TestExitStatusSaysWhetherAWriteMayHaveBeenApplied(t *testing.T) {
	var calls atomic.Int32
	handler := func(w http.ResponseWriter, r *http.Request) {
		calls.Add(1)
		switch answer := r.URL.Query().Get("answer"); answer {
		case "drop":
			panic(http.ErrAbortHandler)
		case "hang":
			time.Sleep(20 * time.Minute)
		default:
			w.Header().Set("Retry-After", "3600") // so that the answer is the last word
			w.WriteHeader(Must(strconv.Atoi(answer))(t))
			fmt.Fprint(w, "the body")
		}
	}
	kinds := map[string][][]string{
		"read":  {{"/task?"}, {"/task/search?", "-d", "method=GET"}, {"/task/search?name=a;b&"}},
		"write": {{"/task?", "-d", "{}"}, {"/task/1?method=delete&"}, {"/task/1?", "-X", "DELETE"}, {"/task?atomic=true&updates=[{}]&", "-X", "PUT"}},
		"bulk":  {{"/task?updates=[{}]&", "-X", "PUT"}, {"/task?", "-d", "updates=%5B%5D"}, {"/task?", "-d", "[{}]"}, {"/batch?", "-d", "uri=x"}, {"/task?ID=1,2,3&", "-X", "DELETE"}},
	}
	withAcme(t, handler, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		t.Setenv("WORKFRONT_TOKEN_CACHE_DIR", "tokens")
		for answer, statuses := range map[string][3]int{
			"200": {0, 0, 0}, "201": {0, 0, 0}, "207": {0, 3, 3}, "401": {1, 1, 1}, "429": {1, 1, 1}, "422": {1, 1, 3},
			"502": {1, 3, 3}, "drop": {1, 3, 3}, "hang": {1, 3, 3}, "302": {1, 3, 3},
		} {
			for i, kind := range []string{"read", "write", "bulk"} {
				for _, args := range kinds[kind] {
					calls.Store(0)
					stdout, stderr := command(t, statuses[i], append([]string{"call", "-timeout=1m", api + args[0] + "answer=" + answer}, args[1:]...)...)
					Equal(t, "tells of a doubt", strings.Count(stderr, "may have been applied"), statuses[i]/3)
					Equal(t, "is silent", stderr == "", statuses[i] == 0)
					if answer < "a" && statuses[i] != 0 {
						Equal(t, "stdout", stdout, "the body")
						Contains(t, stderr, "the answer was "+answer)
					}
					if statuses[i] == 3 {
						Equal(t, "calls", calls.Load(), 1)
					}
				}
			}
		}
	})
}

func TestOnlyAPlainReadFollowsARedirect(t *testing.T) {
	var followed atomic.Int32
	withAcme(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/next" {
			followed.Add(1)
		} else {
			http.Redirect(w, r, "/next", http.StatusTemporaryRedirect)
		}
	}, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		headers, _ := command(t, 0, "token", "-headers")
		for args, status := range map[string]int{"": 0, "?method=delete": 3, " -XPUT": 3, " -d method=GET": 1, " -H @-": 1} {
			commandWith(t, strings.NewReader(headers), status, strings.Fields("call "+api+"/t"+args)...)
			Equal(t, "followed with "+args, followed.Swap(0) == 1, status == 0)
		}
	})
}

func TestWriteThatWasNeverSentIsAPlainFailure(t *testing.T) {
	withAcme(t, describe, func(t *testing.T, _ Grant, tenant *workfronttest.Tenant) {
		tenant.SetSecrets("other")
		_, stderr := command(t, 1, "call", "-d", "{}", "/t")
		Contains(t, stderr, "token exchange failed", "was not applied")
	})
}

func TestTimeoutBoundsTheWholeCall(t *testing.T) {
	withAcme(t, func(http.ResponseWriter, *http.Request) { time.Sleep(20 * time.Minute) }, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		start := time.Now()
		_, stderr := command(t, 1, "call", "/t")
		Contains(t, stderr, "-timeout of 15m0s")
		Equal(t, "wait", time.Since(start), 15*time.Minute)

		stdin, w := io.Pipe()
		defer w.Close()
		_, stderr = commandWith(t, stdin, 1, "call", "/t", "-d", "@-", "-timeout", "1s")
		Contains(t, stderr, "-timeout of 1s", "nothing was sent")
	})
	withAcme(t, describe, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		unread, stdout := io.Pipe()
		defer unread.Close()
		var stderr SyncBuffer
		Equal(t, "status with a stalled stdout", run(t.Context(), []string{"call", "/t"}, nil, stdout, &stderr), 1)
		Contains(t, stderr.String(), "its body is incomplete: the -timeout of 15m0s has passed")
	})
}

func TestCallWarnsButNeverPrintsTheToken(t *testing.T) {
	var tokens SyncBuffer
	withAcme(t, func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintln(&tokens, TokenOf(r))
		switch r.URL.Path {
		case "/redirect":
			w.Header().Set("Location", "https://%zz/"+TokenOf(r))
			w.WriteHeader(http.StatusFound)
		case "/refuse":
			w.WriteHeader(http.StatusUnauthorized)
		}
		fmt.Fprintf(w, `{"sessionID":%q}`, TokenOf(r))
	}, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		var output string
		for path, status := range map[string]int{"/session": 0, "/refuse": 1, "/redirect": 1} {
			stdout, stderr := command(t, status, "call", path)
			output += stdout + stderr
		}
		Contains(t, output, `{"sessionID":"[redacted]"}`, "warning: a new token did not cure a 401", `run "workfront-auth check"`, "Location")
		Omits(t, output, strings.Fields(tokens.String())...)
	})
}

// A writerFunc is a function as an [io.Writer].
type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// The server drops the connection once the command has printed the start of the
// body, and revokes the token. The new one is in the rest of the body.
func TestBodyIsStreamedAndMustBeWhole(t *testing.T) {
	printed := make(chan struct{}, 10)
	var calls atomic.Int32
	var tenant *workfronttest.Tenant
	tenant = workfronttest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, "start,")
		w.(http.Flusher).Flush()
		if calls.Add(1) == 1 {
			<-printed
			tenant.RevokeSessions()
			panic(http.ErrAbortHandler)
		}
		fmt.Fprint(w, TokenOf(r))
	}))
	defer tenant.Close()
	configure(t, tenant)
	for method, want := range map[string]string{"GET": "0 start,[redacted]", "POST": "3 start,"} {
		calls.Store(0)
		var stdout string
		status := run(t.Context(), []string{"call", "-X", method, "/t"}, nil, writerFunc(func(p []byte) (int, error) {
			if stdout == "" && len(p) > 0 {
				printed <- struct{}{}
			}
			stdout += string(p)
			return len(p), nil
		}), io.Discard)
		Equal(t, method, fmt.Sprint(status, " ", stdout), want)
	}
}

func TestUnfamiliarDomainGetsANoteAndAWarning(t *testing.T) {
	withAcme(t, Answer(`{"data":{"ID":"1"}}`).ServeHTTP, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		for domain, want := range map[string]int{"acme": 0, "acme.test": 0, "acme.com": 1, "acme.my.workfront.co": 1, "acme.sb1": 1} {
			t.Setenv("WORKFRONT_DOMAIN", domain)
			stdout, _ := command(t, 0, "check")
			_, stderr := command(t, 0, "call", "/t")
			Equal(t, "notes on "+domain, strings.Count(stdout, "not one of Workfront's hosts"), want)
			Equal(t, "warnings on "+domain, strings.Count(stderr, "not one of Workfront's hosts"), want)
		}
	})
}

func TestCallNamesTheCutOffIfTheMoveSeemsToHaveFailed(t *testing.T) {
	withAcme(t, describe, func(t *testing.T, g Grant, _ *workfronttest.Tenant) {
		t.Setenv("WORKFRONT_TOKEN_CACHE_DIR", "tokens")
		t.Setenv("WORKFRONT_CUSTOMR_ID", "a slip that is not about the move")
		_, stderr := command(t, 0, "call", "/t")
		Equal(t, "stderr", stderr, "")

		t.Setenv("WORKFRONT_ADOBE_CREDENTIAL_FILE", "private")
		_, stderr = command(t, 0, "call", "/t") // The token is cached by now.
		Equal(t, "notices", strings.Count(stderr, "1 February 2027"), map[Grant]int{JWTGrant: 1}[g])
		Equal(t, "has the hint", strings.Contains(stderr, "did you mean WORKFRONT_ADOBE_CREDENTIALS_FILE?"), g == JWTGrant)
		Omits(t, stderr, "private")
	})
}

func TestEmptyVariableIsTreatedAsAMisspeltOne(t *testing.T) {
	for _, name := range []string{"WORKFRONT_ADOBE_CREDENTIALS_FILE", "WORKFRONT_ADOBE_CREDENTIALS", "WORKFRONT_ADOBE_ORG_ID"} {
		withAcme(t, Answer(`{"data":{"ID":"1"}}`).ServeHTTP, func(t *testing.T, g Grant, _ *workfronttest.Tenant) {
			if os.Getenv(name) != "" {
				return // It holds the credential.
			}
			for _, value := range []string{"", `""`, " "} {
				t.Setenv(name, value)
				stdout, _ := command(t, 0, "check")
				_, stderr := command(t, 0, "call", "/t")
				for _, text := range []string{stdout, stderr} {
					Equal(t, "notes on "+name, strings.Count(text, name+" is set but empty"), map[Grant]int{JWTGrant: 1}[g])
					Equal(t, "notices", strings.Count(text, "1 February 2027"), map[Grant]int{JWTGrant: 1}[g])
				}
			}
		})
	}
}

func TestCallPrintsNoWarningOfASessionThatItWasGiven(t *testing.T) {
	withAcme(t, describe, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		_, stderr := command(t, 1, "call", "/t", "-H", "sessionID: own")
		Omits(t, stderr, "warning")
	})
}

func TestRedirectToTheSignInPageIsAFailureAndIsNotRetried(t *testing.T) {
	var calls atomic.Int32
	withAcme(t, func(w http.ResponseWriter, r *http.Request) {
		calls.Add(1)
		http.Redirect(w, r, "/login?nextURL=private", http.StatusFound)
	}, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		for method, status := range map[string]int{"GET": 1, "PUT": 3} {
			_, stderr := command(t, status, "call", "/internal/document/download", "-X", method, "--retry", "3", "-o", "new")
			Equal(t, "lines on the sign-in page", strings.Count(stderr, "sign-in page"), 1)
			Omits(t, stderr, "private", "login")
			Equal(t, "calls", calls.Swap(0), 1)
			Equal(t, "files", folder(t), "")
		}
		stdout, _ := command(t, 1, "check")
		Contains(t, stdout, "FAIL  read           redirected to the sign-in page; the ")
		calls.Store(0)
	})
}

func TestCallJudgesTheCoreAPIInAnyLetterCase(t *testing.T) {
	withAcme(t, Answer(`{"data":{"success":false}}`).ServeHTTP, func(t *testing.T, _ Grant, _ *workfronttest.Tenant) {
		command(t, 3, "call", "-X", "DELETE", "/attask/API/v22.0/task/1")
		command(t, 3, "call", "-d", "method=GET", "/attask/API/v22.0/task/1") // It still counts as a write.
	})
}
