package scenario_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

const (
	signInPage = "/login?nextURL=private"
	elsewhere  = "https://files.example.com/"
	oldAge     = 61 * time.Second
)

// redirecting answers with a redirect to the parameter "to", if there is one.
// Like many mocks, it leaves the response's Request nil.
func redirecting(req *http.Request) (*http.Response, error) {
	resp := httpmock.NewStringResponse(http.StatusOK, "the end")
	if to := req.URL.Query().Get("to"); to != "" {
		resp.StatusCode = http.StatusFound
		resp.Header.Set("Location", to)
	}
	return resp, nil
}

// redirectingWithRequest also sets the response's Request, as net/http does.
func redirectingWithRequest(req *http.Request) (*http.Response, error) {
	resp, err := redirecting(req)
	resp.Request = req
	return resp, err
}

// via returns the URL from which redirecting leads through all the others.
func via(first string, rest ...string) string {
	if len(rest) == 0 {
		return first
	}
	return first + "?to=" + url.QueryEscape(via(rest[0], rest[1:]...))
}

// withTokenOfAge returns a client whose token is so old.
func withTokenOfAge(t *testing.T, m *Mock, age time.Duration) (*http.Client, *workfrontauth.Transport) {
	transport := m.Transport()
	Must(transport.TokenSource().Token())(t)
	time.Sleep(age)
	return &http.Client{Transport: transport}, transport
}

func wantSignInError(t *testing.T, err error) {
	t.Helper()
	WantError(t, errors.Unwrap(err), "redirected to the sign-in page", "may not take this kind of token")
	Omits(t, errors.Unwrap(err).Error(), "private", "login")
	Equal(t, "ErrSignInRedirect", errors.Is(err, workfrontauth.ErrSignInRedirect), true)
	Equal(t, "ErrNotApplied", errors.Is(err, workfrontauth.ErrNotApplied), false)
}

func TestWhichRedirectLeadsToTheSignInPage(t *testing.T) {
	const gateway = "https://gateway.test"
	for to, isSignIn := range map[string]bool{
		signInPage: true, "/login/": true, "/login/sso": true, "../login": true, gateway + "/login": true,
		"/login;jsessionid=1": true, "/Login": true, "/LOGIN;a=b/sso": true,
		"https://other.sb01.workfront.com/login": true, "//acme.my.workfront.adobe.com/login": true,
		"https://adobelogin.com": true, "https://IMS-NA1.adobelogin.com./ims/authorize": true, "https://auth.services.adobe.com/en_US/": true,

		"/logins": false, "/logins;a": false, "/a;/login": false, "/logİn": false, "/a/login": false, "/?login": false, elsewhere + "login": false, Acme + "/home": false,
		"https://notadobelogin.com/": false, "https://adobelogin.com.example.com/": false, "https://services.adobe.com/login": false,
	} {
		for _, status := range []int{301, 302, 303, 307, 308} {
			InBubble(t, fmt.Sprint(status, " ", to), func(t *testing.T) {
				m := ServerGrant.Mock(t)
				m.Cfg.Domain, m.API = gateway, InTurn(Status(status, "Location", to), Status(200))
				if r := Get(m.Client(), gateway+"/internal/download"); isSignIn {
					wantSignInError(t, r.Err)
					Equal(t, "calls", m.Calls.Load(), 1)
				} else {
					r.Want(t, 200)
				}
			})
		}
	}
}

func TestSignInPageAtAnyHop(t *testing.T) {
	for name, tt := range map[string]struct {
		url              string
		fails            bool
		calls, exchanges int32
	}{
		"at once":                       {via(Core, signInPage), true, 2, 2},
		"within the tenant":             {via(Core, Acme+"/next", signInPage), true, 3, 2},
		"by another host":               {via(Core, elsewhere, Acme+signInPage), true, 2, 1},
		"by a third host":               {via(Core, elsewhere, "https://example.com/", "https://adobelogin.com"), true, 3, 1},
		"after coming back":             {via(Core, elsewhere, Acme+"/next", signInPage), true, 4, 2},
		"a call to another host":        {via(elsewhere, Acme+signInPage), false, 2, 1},
		"a call that came to the token": {via(elsewhere, Acme+"/next", signInPage), false, 3, 1},
		"the caller's own credential":   {via(Core, Acme+"/next", signInPage) + "&apiKey=own", false, 3, 1},
		"the caller's own exchange":     {via(Acme+ExchangePath, Acme+"/next", signInPage), false, 3, 1},
		"a call to the page itself":     {Acme + signInPage, false, 1, 1},
	} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.API = redirecting
			client, _ := withTokenOfAge(t, m, oldAge)
			if r := Get(client, tt.url); tt.fails {
				wantSignInError(t, r.Err)
			} else {
				r.Want(t, 200)
			}
			Equal(t, "calls and exchanges", [2]int32{m.Calls.Load(), m.Exchanges.Load()}, [2]int32{tt.calls, tt.exchanges})
			Equal(t, "warns", strings.Contains(m.Log.String(), `WARN msg="workfrontauth: a call was redirected to the sign-in page`), tt.fails)
			Omits(t, m.Log.String(), "private")
		})
	}
}

func TestSignInPageThatBaseWentToIsAnError(t *testing.T) {
	m := ServerGrant.Mock(t)
	m.API = redirecting
	following := RoundTripFunc((&http.Client{Transport: RoundTripFunc(redirectingWithRequest)}).Do)
	wantSignInError(t, Get(m.ClientVia(Acme, following), via(Core, signInPage)).Err)
}

// signInForFirstToken redirects the calls that have the first token.
func signInForFirstToken(req *http.Request) (*http.Response, error) {
	if TokenOf(req) == "session-1" {
		return Status(302, "Location", signInPage)(req)
	}
	return EchoSession(req)
}

func TestOnlyAnOldTokenIsReplacedAndOnlyAReadIsSentAgain(t *testing.T) {
	for _, kind := range []string{"read", "search", "write", "idempotent write"} {
		for _, age := range []time.Duration{time.Minute, oldAge} {
			EachGrant(t, fmt.Sprint(kind, " at ", age), func(t *testing.T, g Grant) {
				const n = 20
				m := g.Mock(t)
				m.API = Slow(time.Millisecond, signInForFirstToken)
				client, transport := withTokenOfAge(t, m, age-time.Millisecond)
				replaced := age == oldAge
				cured := replaced && !strings.Contains(kind, "write")
				Together(n, func(int) {
					req := Request(t.Context(), t, http.MethodPut, Core, strings.NewReader("method="+map[bool]string{true: "GET", false: "PUT"}[kind == "search"]))
					req.Header.Set("Content-Type", FormType)
					switch kind {
					case "read":
						req = Request(t.Context(), t, http.MethodGet, Core, nil)
					case "idempotent write":
						req = req.WithContext(workfrontauth.WithIdempotent(t.Context()))
					}
					if r := Do(client, req); cured {
						Equal(t, "token", r.Want(t, 200).Body, "session-2")
					} else {
						wantSignInError(t, r.Err)
					}
				})
				Equal(t, "exchanges", m.Exchanges.Load(), map[bool]int32{false: 1, true: 2}[replaced])
				Equal(t, "calls", m.Calls.Load(), map[bool]int32{false: n, true: 2 * n}[cured])
				Equal(t, "Doubtful", transport.Stats().Doubtful, map[string]int64{"write": n}[kind])
			})
		}
	}
}

func TestFailureIsForgottenOnceATokenHasCome(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.API, m.Exchange = Slow(time.Millisecond, signInForFirstToken), Status(400)
		client := m.Client()
		WantError(t, Get(client, Core).Err, "400")

		time.Sleep(time.Minute)
		m.Exchange = Slow(time.Second, m.Issue(`"expires_in":3600`))
		m.Exchanges.Store(0)
		wantSignInError(t, Get(client, Core).Err)

		time.Sleep(oldAge)
		Together(5, func(int) { Get(client, Core).Want(t, 200) })
	})
}

func TestRefusedDownloadsLeaveTheRationToOtherCalls(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		revoke, api := Revocable(m), m.API
		m.API = func(req *http.Request) (*http.Response, error) {
			if req.Method == http.MethodGet {
				return redirecting(req)
			}
			return api(req)
		}
		client := m.Client()
		for range 600 {
			wantSignInError(t, Get(client, via(Core, signInPage)).Err)
			time.Sleep(time.Second)
		}
		Equal(t, "exchanges in ten minutes", m.Exchanges.Load(), 10)
		for range 20 {
			revoke()
			Post(client, Core).Want(t, 200)
		}
	})
}

func TestRunsThatShareACacheReplaceTheTokenOnceAMinute(t *testing.T) {
	for _, method := range []string{http.MethodGet, http.MethodPut} {
		EachGrant(t, method, func(t *testing.T, g Grant) {
			m := g.Mock(t)
			m.API, m.Cfg.TokenCache = redirecting, workfrontauth.DirCache(t.TempDir())
			for range 200 {
				wantSignInError(t, Send(m.Client(), method, via(Core, signInPage)).Err)
				time.Sleep(time.Second)
			}
			Equal(t, "exchanges", m.Exchanges.Load(), 4)
		})
	}
}

func TestSignInPageWhileNoNewTokenComes(t *testing.T) {
	for name, exchange := range map[string]httpmock.Responder{"a refusal": Status(400), "silence": Hang} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			defer time.Sleep(time.Minute) // The exchange outlives the call.
			m := g.Mock(t)
			m.API = redirecting
			client, _ := withTokenOfAge(t, m, oldAge)
			m.Exchange = exchange
			ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
			defer cancel()
			err := Do(client, Request(ctx, t, http.MethodGet, via(Core, signInPage), nil)).Err
			WantError(t, err, "redirected to the sign-in page", "could not be tried with a new token")
			Equal(t, "matches the deadline", errors.Is(err, context.DeadlineExceeded), name == "silence")

			start := time.Now()
			Post(client, Core).Want(t, 200)
			Equal(t, "the wait of a healthy call", time.Since(start), 0)
		})
	}
}

func TestRefusedDownloadsDoNotEachWaitOutAnOutageOfTheTokenService(t *testing.T) {
	for name, outage := range map[string]httpmock.Responder{"503s": Status(503), "silence": Hang} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			defer time.Sleep(time.Minute)
			m, endsAt := g.Mock(t), time.Now().Add(5*time.Minute)
			m.Cfg.MaxConcurrent, m.API = 1, redirecting
			m.Exchange = InTurn(m.Exchange, func(req *http.Request) (*http.Response, error) {
				if time.Now().Before(endsAt) {
					return outage(req)
				}
				return m.Issue(`"expires_in":3600`)(req)
			})
			client, transport := withTokenOfAge(t, m, oldAge)
			WantError(t, Get(client, via(Core, signInPage)).Err, "could not be tried with a new token")
			for time.Now().Before(endsAt) {
				start := time.Now()
				WantError(t, Get(client, via(Core, signInPage)).Err, "sign-in page")
				WantError(t, Post(client, via(Core, signInPage)).Err, "sign-in page")
				Equal(t, "its wait", time.Since(start), 0)
				time.Sleep(time.Second)
			}
			time.Sleep(time.Minute)
			Post(client, Core).Want(t, 200)
			time.Sleep(time.Second)
			Equal(t, "the token is replaced in the end", Must(transport.TokenSource().Token())(t).AccessToken != "session-1", true)
		})
	}
}

func TestCallsThatWereSentToSignInHoldNoSlotsWhileTheyWaitForAToken(t *testing.T) {
	for _, method := range []string{http.MethodGet, http.MethodPut} {
		EachGrant(t, method, func(t *testing.T, g Grant) {
			const workers, writes = 4, 100
			m := g.Mock(t)
			m.Cfg.MaxConcurrent = workers
			m.API = Slow(100*time.Millisecond, func(req *http.Request) (*http.Response, error) {
				if req.URL.Path == "/download" {
					return signInForFirstToken(req)
				}
				return Status(200)(req)
			})
			client, _ := withTokenOfAge(t, m, oldAge)
			m.Exchange = Slow(8*time.Second, m.Exchange)
			Together(workers+writes, func(i int) {
				if i >= workers {
					time.Sleep(time.Duration(i) * 100 * time.Millisecond)
					ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
					defer cancel()
					Do(client, Request(ctx, t, http.MethodPost, Core, nil)).Want(t, 200)
				} else if r := Send(client, method, Acme+"/download"); method == http.MethodGet {
					r.Want(t, 200)
				} else {
					wantSignInError(t, r.Err)
				}
			})
			Equal(t, "exchanges", m.Exchanges.Load(), 2)
		})
	}
}

func TestQueueOfWritesIsNotSentOutOnADeadToken(t *testing.T) {
	const slots = 5
	for _, tokenTakes := range []time.Duration{time.Second, 5 * time.Second} {
		for _, kind := range []string{"write", "idempotent write"} {
			EachGrant(t, fmt.Sprint(kind, " ", tokenTakes), func(t *testing.T, g Grant) {
				m := g.Mock(t)
				m.Cfg.MaxConcurrent, m.API = slots, Slow(20*time.Millisecond, signInForFirstToken)
				ctx := t.Context()
				if kind == "idempotent write" {
					ctx = workfrontauth.WithIdempotent(ctx)
				}
				client, _ := withTokenOfAge(t, m, oldAge)
				m.Exchange = Slow(tokenTakes, m.Exchange)
				var lost atomic.Int32
				Together(Size(1000, 200), func(int) {
					if r := Do(client, Request(ctx, t, http.MethodPut, Core, nil)); r.Err != nil {
						wantSignInError(t, r.Err)
						lost.Add(1)
					}
				})
				Equal(t, "writes in doubt", lost.Load(), slots)
			})
		}
	}
}

func TestHowLongACallThatWasSentToSignInKeepsItsSlot(t *testing.T) {
	const s = time.Second
	for name, tt := range map[string]struct {
		method, url          string
		deadline, wait, kept time.Duration
	}{
		"a write to the core API": {http.MethodPut, Core, time.Hour, 10 * s, 10 * s},
		"one with a deadline":     {http.MethodPut, Core, 6 * s, 3 * s, 3 * s},
		"a write to Planning":     {http.MethodPut, Acme + "/maestro/api/v1/records", time.Hour, 10 * s, 0},
		"a read of the core API":  {http.MethodGet, Core, 6 * s, 6 * s, 0},
	} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			defer time.Sleep(time.Minute) // The exchange outlives the call.
			m := g.Mock(t)
			m.Cfg.MaxConcurrent, m.API = 1, redirecting
			client, _ := withTokenOfAge(t, m, oldAge)
			m.Exchange = Hang
			start := time.Now()
			Together(2, func(i int) {
				if i == 0 {
					synctest.Wait()
					Get(client, Core).Want(t, 200)
					Equal(t, "the next call's wait", time.Since(start), tt.kept)
					return
				}
				ctx, cancel := context.WithTimeout(t.Context(), tt.deadline)
				defer cancel()
				err := Do(client, Request(ctx, t, tt.method, via(tt.url, signInPage), nil)).Err
				Equal(t, "ErrSignInRedirect", errors.Is(err, workfrontauth.ErrSignInRedirect), true)
				Equal(t, "its own wait", time.Since(start), tt.wait)
			})
		})
	}
}

func TestWhatFollowsTheReplayAfterASignInRedirect(t *testing.T) {
	noHost := httpmock.NewErrorResponder(new(net.DNSError))
	for name, tt := range map[string]struct {
		answers  []httpmock.Responder // those after the redirect; the last one repeats
		status   int                  // 0 for an error
		toSignIn bool
		calls    int32
	}{
		"a 200":                      {[]httpmock.Responder{Status(200)}, 200, false, 2},
		"a 401, then a 200":          {[]httpmock.Responder{Status(401), Status(200)}, 200, false, 3},
		"only 401s":                  {[]httpmock.Responder{Status(401)}, 401, false, 3},
		"a 503, then a 200":          {[]httpmock.Responder{Status(503), Status(200)}, 200, false, 3},
		"no connection, then a 200":  {[]httpmock.Responder{noHost, Status(200)}, 200, false, 3},
		"never a connection":         {[]httpmock.Responder{noHost}, 0, false, 4},
		"a 429, then no connection":  {[]httpmock.Responder{Status(429), noHost}, 0, false, 4},
		"a refusal by Base":          {[]httpmock.Responder{shut}, 0, true, 2},
		"a 429, then Base's refusal": {[]httpmock.Responder{Status(429), shut}, 0, false, 3},
		"a proxy's refusal":          {[]httpmock.Responder{httpmock.NewErrorResponder(errors.New("Forbidden"))}, 0, false, 2},
		"the same redirect":          {[]httpmock.Responder{Status(302, "Location", signInPage)}, 0, true, 2},
		"silence":                    {[]httpmock.Responder{Hang}, 0, false, 2},
	} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			m, answer := g.Mock(t), InTurn(Status(302, "Location", signInPage), InTurn(tt.answers...))
			m.Cfg.Retry.MaxAttempts = 3
			m.API = func(req *http.Request) (*http.Response, error) {
				Equal(t, "body", string(Must(io.ReadAll(req.Body))(t)), "filter")
				return answer(req)
			}
			client, transport := withTokenOfAge(t, m, oldAge)
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			r := Do(client, Request(ctx, t, http.MethodPost, Core+"?method=GET", strings.NewReader("filter")))
			Equal(t, "status", r.Status, tt.status)
			Equal(t, "ErrSignInRedirect", errors.Is(r.Err, workfrontauth.ErrSignInRedirect), tt.toSignIn)
			Equal(t, "ErrNotApplied", errors.Is(r.Err, workfrontauth.ErrNotApplied), false)
			Equal(t, "calls", m.Calls.Load(), tt.calls)
			Contains(t, m.Log.String(), "replaying after a redirect")
			Omits(t, m.Log.String(), "followed a redirect")
			if tt.status != 0 {
				Equal(t, "Retries", transport.Stats().Retries, int64(tt.calls-1))
			}
		})
	}
}

func TestReadWithNoCopyOfItsBodyIsNotSentAgainAfterASignInRedirect(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.API = signInForFirstToken
		client, _ := withTokenOfAge(t, m, oldAge)
		wantSignInError(t, Do(client, once(t, http.MethodPost, Core+"?method=GET")).Err)
		Equal(t, "calls", m.Calls.Load(), 1)
		Equal(t, "the next call's token", Get(client, Core).Body, "session-2")
	})
}

func TestReplayThatEndsInTheQueueWasStillSentToSignIn(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Cfg.MaxConcurrent, m.API = 1, InTurn(Status(302, "Location", signInPage), Slow(time.Minute, Status(200)))
		client, _ := withTokenOfAge(t, m, oldAge)
		m.Exchange = Slow(2*time.Second, m.Exchange)
		Together(2, func(i int) {
			if i == 0 {
				time.Sleep(time.Second)
				Post(client, Core).Want(t, 200)
				return
			}
			ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
			defer cancel()
			err := Do(client, Request(ctx, t, http.MethodGet, Core, nil)).Err
			wantSignInError(t, err)
			Equal(t, "a timeout", os.IsTimeout(err), true)
		})
	})
}

func TestSignInErrorOfAStackedTransportStaysFinal(t *testing.T) {
	const globex = "https://globex.my.workfront.com"
	for _, innerTenant := range []string{Acme, globex} {
		for _, method := range []string{http.MethodGet, http.MethodPut} {
			InBubble(t, method+" from "+innerTenant, func(t *testing.T) {
				inner, outer := ServerGrant.Mock(t), ServerGrant.Mock(t)
				inner.Cfg.Domain, inner.API = innerTenant, InTurn(Status(307, "Location", Acme+"/next"), Status(302, "Location", signInPage))
				outer.Cfg.Base = inner.Transport()
				wantSignInError(t, Do(outer.Client(), Request(workfrontauth.WithIdempotent(t.Context()), t, method, innerTenant, nil)).Err)
				Equal(t, "calls", inner.Calls.Load(), 2)
				Contains(t, outer.Log.String(), "redirected to the sign-in page")
			})
		}
	}
}

// An errgroup cancels all its calls with the error of the first that fails.
func TestCallThatIsCancelledWithASignInErrorKeepsTheToken(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		_, transport := withTokenOfAge(t, m, oldAge)
		ctx, cancel := context.WithCancelCause(t.Context())
		defer cancel(nil)
		client := &http.Client{Transport: transport.Wrap(RoundTripFunc(func(*http.Request) (*http.Response, error) {
			cancel(workfrontauth.ErrSignInRedirect)
			return nil, context.Cause(ctx)
		}))}
		WantError(t, Do(client, Request(ctx, t, http.MethodGet, Core, nil)).Err)
		Get(&http.Client{Transport: transport}, Core).Want(t, 200)
		time.Sleep(time.Second)
		Equal(t, "exchanges", m.Exchanges.Load(), 1)
		Omits(t, m.Log.String(), "sign-in")
	})
}
