package main

import (
	"crypto/sha256"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// These tests check what a server on loopback gets from the call command.

// parameters answers with the method, the query, the form and the parts, as
// net/http decodes them.
func parameters(w http.ResponseWriter, r *http.Request) {
	if err := r.ParseForm(); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	fmt.Fprintf(w, "%s %q %q %q", r.Method, r.Header["A"], r.URL.Query(), r.PostForm)
	parts, err := r.MultipartReader()
	for err == nil {
		part, err := parts.NextPart()
		if err != nil {
			return
		}
		content, _ := io.ReadAll(part)
		fmt.Fprintf(w, " %q %q %q %q", part.FormName(), part.FileName(), part.Header.Get("Content-Type"), content)
	}
	rest, _ := io.ReadAll(r.Body)
	fmt.Fprintf(w, " %q", rest)
}

// serve configures a tenant on loopback.
func serve(t *testing.T, g Grant, handler http.HandlerFunc) *workfronttest.Tenant {
	t.Helper()
	tenant := workfronttest.NewServer(handler)
	t.Cleanup(tenant.Close)
	point(t, g, tenant, tenant.ServerToServerConfig().Domain)
	return tenant
}

func TestAnyValueArrivesAsItWas(t *testing.T) {
	serve(t, ServerGrant, parameters)
	rng := rand.New(rand.NewPCG(1, 2))
	pieces := append(strings.Split(`&=+%;#?@<>"'\,{}[]$ -a`, ""), "%26", "%de", "\r\n", "\n", "\t", "é", "日", "\uFEFF", "\xff", ";type=x", "--dry-run")
	random := func(pieces []string) (s string) {
		for range rng.IntN(8) {
			s += pieces[rng.IntN(len(pieces))]
		}
		return s
	}
	for range 100 {
		name, value := "DE:"+random(strings.Split(`&+;#?@"'\ é`, "")), random(pieces)
		want := url.Values{name: {value}, "next": {"1"}}
		stdout, _ := command(t, 0, "call", api+"/task", "--data-urlencode", name+"="+value, "-d", "next=1")
		Equal(t, "a form", stdout, fmt.Sprintf(`POST [] map[] %q ""`, want))
		stdout, _ = command(t, 0, "call", api+"/task?next=1", "-G", "-XPUT", "--data-urlencode", name+"="+value)
		Equal(t, "a query", stdout, fmt.Sprintf(`PUT [] %q map[] ""`, want))

		field := strings.TrimLeft(value, "@") // A leading @ would name a file.
		stdout, _ = command(t, 0, "call", api+"/upload", "-F", name+"="+field, "-F", "f=@"+WriteFile(t, "a.bin", value))
		Equal(t, "parts", stdout, fmt.Sprintf(`POST [] map[] map[] %q "" "" %q "f" "a.bin" "application/octet-stream" %q`, name, field, value))
	}
}

func TestCurlDeliversTheSameParameters(t *testing.T) {
	if _, err := exec.LookPath("curl"); err != nil {
		t.Skip(err)
	}
	address := serve(t, ServerGrant, parameters).ServerToServerConfig().Domain + api + "/task?q=a%26b+c"
	headers, _ := command(t, 0, "token", "-headers")
	WriteFile(t, "token", headers)
	WriteFile(t, "form", "a=1&b=%C3%A9\n")
	WriteFile(t, "value", "R&D +\n50%")
	WriteFile(t, "my report.pdf", "%PDF\r\n\x00\xff\n")
	for _, args := range [][]string{
		{},
		{"-X", "DELETE"}, {"-XPUT", "-da=1"}, {"--request", "PUT", "--header", "A: 1", "-HA: 2", "--data", "a=1"},
		{"-d", "a=1", "-d", "a=2&b=x+y%2B"}, {"-d", ""}, {"-d", "@form"}, {"-d", "@-"},
		{"-H", "Content-Type: application/json", "-d", `{"a":"R&D + 5%"}`},
		{"--data-urlencode", "name=@R&D = 50% + é;"}, {"--data-urlencode", "name="}, {"--data-urlencode", "a%26b=1"},
		{"--data-urlencode", "name@value"}, {"--data-urlencode", "name@-"}, {"--data-urlencode", "=a=b"}, {"--data-urlencode", "@value"}, {"--data-urlencode", "a b"},
		{"-G", "-d", "$$LIMIT=5", "--data-urlencode", "entryDate=$$TODAY+7d"}, {"--get", "-X", "PUT", "-d", "q=2"}, {"-G", "-d", "@form"},
		{"-F", "uploadedFile=@my report.pdf", "--form", "name=R&D 50%+"}, {"-X", "PUT", "-F", "a="},
		{"-F", `f=@"my report.pdf";type=text/csv;filename=b.csv`}, {"-F", "f=@-;type=text/plain"},
		{"-H", "Content-Type: multipart/form-data", "-F", "a=1"},
	} {
		curl := exec.CommandContext(t.Context(), "curl", append([]string{"-q", "--noproxy", "*", "--fail", "-H", "@token", address}, args...)...)
		curl.Stdin = strings.NewReader("in=1")
		stdout, _ := commandWith(t, strings.NewReader("in=1"), 0, append([]string{"call", address}, args...)...)
		if want := string(Must(curl.Output())(t)); stdout != want {
			t.Errorf("%q\ncall: %s\ncurl: %s", args, stdout, want)
		}
	}
}

// The tenant answers the 401 and the 429 without reading the body.
func TestLargeUploadSurvivesEarlyAnswers(t *testing.T) {
	const size = 40 * MiB
	file := Must(os.Create(t.TempDir() + "/plan.pdf"))(t)
	defer file.Close()
	Must(file.WriteAt([]byte("end"), size-3))(t)
	sum := func(r io.Reader) string {
		h := sha256.New()
		Must(io.Copy(h, r))(t)
		return fmt.Sprintf("%x", h.Sum(nil))
	}
	want := sum(file)

	for _, g := range []Grant{JWTGrant, ServerGrant} {
		tenant := serve(t, g, func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprint(w, sum(Must(Must(r.MultipartReader())(t).NextPart())(t)), " ", r.ContentLength > size, " ", r.Header.Get("Expect"), " ", r.Close)
		})
		t.Setenv("WORKFRONT_TOKEN_CACHE_DIR", "tokens")
		command(t, 0, "token")
		tenant.RevokeSessions()
		tenant.FailCalls(workfronttest.Fault{Status: http.StatusTooManyRequests})
		stdout, stderr := command(t, 0, "call", api+"/upload", "-F", "uploadedFile=@"+file.Name())
		Equal(t, "output", stdout+stderr, want+" true 100-continue false")
		Equal(t, "exchanges", tenant.Exchanges(), 2)
	}
}

func TestEachRequestGoesOverHTTP1OnANewConnection(t *testing.T) {
	var clients sync.Map
	tenant := workfronttest.NewTenant(Answer("done"))
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, reused := clients.LoadOrStore(r.RemoteAddr, true)
		Equal(t, "protocol, reuse and Connection: close", fmt.Sprintln(r.Proto, reused, r.Close), "HTTP/1.1 false false\n")
		tenant.ServeHTTP(w, r)
	}))
	server.EnableHTTP2 = true
	server.StartTLS()
	defer server.Close()
	defer func(saved http.RoundTripper) { http.DefaultTransport = saved }(http.DefaultTransport)
	http.DefaultTransport = server.Client().Transport // That transport prefers HTTP/2.
	point(t, ServerGrant, tenant, server.URL)

	tenant.FailCalls(workfronttest.Fault{Status: http.StatusTooManyRequests})
	stdout, _ := command(t, 0, "call", "-X", "DELETE", api+"/task/1")
	Equal(t, "stdout", stdout, "done")
}

func TestUploadIsSentOnceMoreWithoutTheExpectThatWasAdded(t *testing.T) {
	var expects SyncBuffer
	serve(t, ServerGrant, func(w http.ResponseWriter, r *http.Request) {
		if fmt.Fprintf(&expects, "%q", r.Header["Expect"]); r.Header.Get("Expect") != "" || r.URL.Path == "/always" {
			w.WriteHeader(http.StatusExpectationFailed)
			return
		}
		fmt.Fprint(w, Must(io.Copy(io.Discard, r.Body))(t))
	})
	upload := []string{"call", "-d@" + TempFile(t, strings.Repeat("x", 2*MiB)), "-HContent-Type: a/b"}
	stdout, _ := command(t, 0, append(upload, "/t")...)
	Equal(t, "bytes", stdout, fmt.Sprint(2*MiB))
	command(t, 1, append(upload, "/t", "-HExpect: 100-continue")...)
	Equal(t, "requests", expects.String(), `["100-continue"][]["100-continue"]`)
	command(t, 1, "call", "/always", "-da=1")
	Equal(t, "requests", expects.String(), `["100-continue"][]["100-continue"][]`)
}

func TestEarlyAnswerIsNotLostIfTheServerHangsUpUnannounced(t *testing.T) {
	serve(t, ServerGrant, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Expect") == "" {
			Must(io.Copy(io.Discard, r.Body))(t)
		} else if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			fmt.Fprint(conn, "HTTP/1.1 417 Expectation Failed\r\nContent-Length: 0\r\n\r\n")
			conn.Close()
		}
	})
	command(t, 0, "call", "/t", "-Ff=@"+TempFile(t, strings.Repeat("x", 3*MiB)))
}

func TestAnotherServerGetsNoHeaderOfTheUsersAndNoReferer(t *testing.T) {
	echo := func(w http.ResponseWriter, r *http.Request) {
		if to := r.FormValue("to"); to != "" {
			http.Redirect(w, r, to, http.StatusFound)
		} else {
			fmt.Fprint(w, r.Header)
		}
	}
	other := httptest.NewServer(http.HandlerFunc(echo)) // It differs only by its port.
	defer other.Close()
	serve(t, ServerGrant, echo)
	call := func(to string, more ...string) string {
		stdout, _ := command(t, 0, append([]string{"call", "-G", "/t?q=private", "--data-urlencode", "to=" + to,
			"-HX-User-Token: private", "-HCookie: a=private", "-HRange: bytes=1-", "-HAccept: a/b", "-HAccept-Language: fr"}, more...)...)
		return stdout
	}
	for _, to := range []string{other.URL, other.URL + "?to=/next", "/next?q=private&to=" + other.URL} {
		Contains(t, call(to), "Range:[bytes=1-]", "Accept:[a/b]", "Accept-Language:[fr]")
		Omits(t, call(to), "private", "Referer", "redacted")
	}
	Omits(t, call(other.URL, `-HIf-Range: "1"`), "Range")
	Contains(t, call("/next"), "X-User-Token:[private]")
}
