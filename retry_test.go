package workfrontauth_test

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

func TestWhatIsRetried(t *testing.T) {
	failure := httpmock.NewErrorResponder
	outcomes := map[string]struct {
		respond     httpmock.Responder
		read, write bool
	}{
		"429":         {Status(429), true, true},
		"DNS":         {failure(&net.DNSError{IsNotFound: true}), true, true},
		"dial":        {failure(&net.OpError{Op: "dial", Err: syscall.ECONNREFUSED}), true, true},
		"handshake":   {failure(errors.New("net/http: TLS handshake timeout")), true, true},
		"500":         {Status(500), true, false},
		"501":         {Status(501), true, false},
		"503":         {Status(503, "Retry-After", "1"), true, false},
		"reset":       {failure(&net.OpError{Op: "read", Err: syscall.ECONNRESET}), true, false},
		"EOF":         {failure(io.EOF), true, false},
		"timeout":     {failure(os.ErrDeadlineExceeded), true, false},
		"408":         {Status(408), false, false},
		"422":         {Status(422), false, false},
		"certificate": {failure(&tls.CertificateVerificationError{Err: errors.New("no")}), false, false},
		"authority":   {failure(x509.UnknownAuthorityError{}), false, false},
		"bad header":  {failure(errors.New(`net/http: invalid header field name "a b"`)), false, false},
	}
	for _, r := range []struct {
		method, query, form string
		read                bool
	}{
		{"GET", "", "", true},
		{"POST", "", "a=b&method=get", true},
		{"POST", "", "", false},
		{"PUT", "", "", false},
		{"GET", "method=delete", "", false},
		{"POST", "method=GET", "method=PUT", false},
		{"POST", "method=GET", strings.Repeat("a", MiB+4096) + "&method=PUT", false},
	} {
		EachGrant(t, fmt.Sprintf("%s %s %.20s", r.method, r.query, r.form), func(t *testing.T, g Grant) {
			m := g.Mock(t)
			client := m.Client()
			for name, outcome := range outcomes {
				m.API = InTurn(outcome.respond, Status(200))
				req := Request(t.Context(), t, r.method, Core+"?"+r.query, strings.NewReader(r.form))
				req.Header.Set("Content-Type", FormType)
				Equal(t, "retried after "+name, Do(client, req).Status == 200, r.read && outcome.read || outcome.write)
			}
		})
	}
}

// waits returns the gaps between the attempts of a read that always gets respond.
func waits(t *testing.T, g Grant, policy workfrontauth.RetryPolicy, respond httpmock.Responder) []time.Duration {
	t.Helper()
	m := g.Mock(t)
	m.Cfg.Retry = policy
	var gaps []time.Duration
	last := time.Now()
	m.API = func(req *http.Request) (*http.Response, error) {
		gaps, last = append(gaps, time.Since(last)), time.Now()
		return respond(req)
	}
	Do(m.Client(), Request(t.Context(), t, http.MethodGet, Acme, nil))
	return gaps[1:]
}

func TestTunedWaits(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		for policy, want := range map[workfrontauth.RetryPolicy]string{
			{MaxAttempts: 1}: "[]",
			{MaxAttempts: 4, MinWait: time.Minute, MaxWait: time.Minute}: "[1m0s 1m0s 1m0s]",
		} {
			for _, code := range []int{429, 500} {
				gaps := waits(t, g, policy, Status(code))
				Equal(t, "waits", fmt.Sprint(gaps), want)
			}
		}
		start := time.Now()
		gaps := waits(t, g, workfrontauth.RetryPolicy{MaxAttempts: 101, MaxWait: time.Millisecond}, Status(500))
		Equal(t, "retries", len(gaps), 100)
		Equal(t, "short", time.Since(start) <= 100*time.Millisecond, true)
	})
}

func TestEveryAttemptUsesTheCurrentToken(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Exchange = m.Issue(`"expires_in":20`)
		m.API = InTurn(Status(429, "Retry-After", "30"), EchoSession)
		Equal(t, "session", Get(m.Client(), Acme).Body, "session-2")
	})
}

func TestWithIdempotent(t *testing.T) {
	for name, fault := range map[string]httpmock.Responder{"502": Status(502), "EOF": httpmock.NewErrorResponder(io.EOF)} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.API = InTurn(fault, func(req *http.Request) (*http.Response, error) {
				Equal(t, "body", string(Must(io.ReadAll(req.Body))(t)), "fields")
				return EchoSession(req)
			})
			req := Request(workfrontauth.WithIdempotent(t.Context()), t, http.MethodPut, Acme+"/task/1", strings.NewReader("fields"))
			Equal(t, "session", Do(m.Client(), req).Want(t, 200).Body, "session-1")
		})
	}
	EachGrant(t, "gives no token to a write that another site redirected", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.API = InTurn(Status(307, "Location", Acme+"/task/1"), EchoSession)
		req := Request(workfrontauth.WithIdempotent(t.Context()), t, http.MethodPut, "https://example.com", nil)
		Equal(t, "session", Do(m.Client(), req).Want(t, 200).Body, "")
	})
}

func TestTimeInTheQueueIsNoFault(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Cfg.MaxConcurrent = 1
		m.API = InTurn(Status(429), Slow(20*time.Second, Status(200)), Status(502), Status(200))
		client := m.Client()
		Together(2, func(i int) {
			time.Sleep(time.Duration(i) * 50 * time.Millisecond)
			Get(client, Acme).Want(t, 200)
		})
		Equal(t, "attempts", m.Calls.Load(), 4)
	})
}

func TestWhichPOSTsAreReads(t *testing.T) {
	for path, want := range map[string]int{
		"/attask/api/v22.0/proj/search?method=GET":                  200,
		"/maestro/api/v1/records/search":                            200,
		"/maestro/api/v1/records?method=GET":                        502,
		"/attask/eventsubscription/api/v1/subscriptions?method=GET": 502,
	} {
		InBubble(t, path, func(t *testing.T) {
			m := ServerGrant.Mock(t)
			m.API = InTurn(Status(502), Status(200))
			Post(m.Client(), Acme+path).Want(t, want)
		})
	}
}
