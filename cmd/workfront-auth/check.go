package main

import (
	"context"
	"crypto/rsa"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/workfrontauth/workfrontauth"
)

const (
	maxInput    = 1 << 20 // of a certificate or a reply
	readTimeout = 30 * time.Second
)

// A checker holds what each step leaves for the next.
type checker struct {
	cfg       workfrontauth.Config
	envErr    error
	certPath  string
	transport *workfrontauth.Transport
	witness   witness
}

// check prints a line for each step, up to the first that fails.
func check(ctx context.Context, certPath string, stdout io.Writer) error {
	c := &checker{certPath: certPath}
	c.cfg, c.envErr = workfrontauth.ConfigFromEnv()
	for _, step := range []struct {
		name string
		run  func(context.Context) (string, error)
		skip bool
	}{
		{name: "configuration", run: c.configuration},
		{name: "key", run: c.key},
		{name: "certificate", run: c.certificate, skip: certPath == ""},
		{name: "exchange", run: c.exchange},
		{name: "read", run: c.read},
	} {
		if step.skip {
			continue
		}
		result, err := step.run(ctx)
		if err != nil {
			fmt.Fprintf(stdout, "FAIL  %-13s  %s\n", step.name, plain(err, "\n"+strings.Repeat(" ", 21)))
			return fmt.Errorf("the check failed at the %s step", step.name)
		}
		fmt.Fprintf(stdout, "ok    %-13s  %s\n", step.name, result)
	}
	return nil
}

func (c *checker) configuration(context.Context) (string, error) {
	cfg := c.cfg
	if cfg.BaseURL() == "" || cfg.ClientID == "" || cfg.ClientSecret == "" || cfg.CustomerID == "" || cfg.UserID == "" {
		return "", c.envErr
	}
	if strings.EqualFold(cfg.CustomerID, cfg.ClientID) {
		return "", errors.New("the Customer ID is the same as the Client ID; set WORKFRONT_CUSTOMER_ID to the Customer ID on the application's page")
	}
	return cfg.BaseURL(), nil
}

func (c *checker) key(context.Context) (string, error) {
	key, ok := c.cfg.Key.(*rsa.PrivateKey)
	if !ok {
		return "", c.envErr
	}
	return fmt.Sprintf("RSA, %d bits", key.N.BitLen()), nil
}

func (c *checker) exchange(ctx context.Context) (_ string, err error) {
	c.cfg.Base = &c.witness
	if c.transport, err = workfrontauth.NewTransport(c.cfg); err != nil {
		return "", err
	}
	token, err := c.transport.TokenSource().TokenContext(ctx)
	if _, answered := errors.AsType[*workfrontauth.ExchangeError](err); answered {
		return "", fmt.Errorf("%w\n%s%s", err, c.hints(), c.witness.clock())
	}
	if err != nil {
		return "", fmt.Errorf("%w; check WORKFRONT_DOMAIN, the network, and HTTPS_PROXY if you need a proxy", err)
	}
	return fmt.Sprintf("got a token to use for %v; %s", time.Duration(token.ExpiresIn)*time.Second, c.witness.clock()), nil
}

// hints returns a line for each value that looks like a slip. Workfront does
// not document what the values look like, so they are only named after a refusal.
func (c *checker) hints() (lines string) {
	if _, err := os.Stat(c.cfg.ClientSecret); err == nil {
		lines += "the secret is the path of a file; put it in WORKFRONT_CLIENT_SECRET_FILE\n"
	}
	if strings.HasPrefix(c.cfg.ClientSecret, "WORKFRONT_") {
		lines += "the secret starts with a variable's name; give the secret alone\n"
	}
	for _, id := range [][2]string{{"CLIENT_ID", c.cfg.ClientID}, {"CUSTOMER_ID", c.cfg.CustomerID}, {"USER_ID", c.cfg.UserID}} {
		if strings.ContainsAny(id[1], "@/# ") {
			lines += "WORKFRONT_" + id[0] + " looks like an address or has a comment; give the ID alone\n"
		}
	}
	return lines
}

func (c *checker) read(ctx context.Context) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, c.cfg.BaseURL()+"/attask/api/v22.0/user/"+url.PathEscape(c.cfg.UserID), nil)
	if err != nil {
		return "", err
	}
	resp, err := c.transport.RoundTrip(req) // follows no redirect, such as to a login page
	if err != nil {
		return "", fmt.Errorf("%w; check the network and try again", err)
	}
	defer resp.Body.Close()

	var reply struct {
		Data  struct{ ID, Name string }
		Error struct{ Message string }
	}
	_ = json.NewDecoder(io.LimitReader(resp.Body, maxInput)).Decode(&reply) // judged by what it holds
	if resp.StatusCode == http.StatusOK && reply.Data.ID != "" {
		return fmt.Sprintf("calls act as %q", reply.Data.Name), nil
	}

	problem := fmt.Sprintf("%d %s", resp.StatusCode, http.StatusText(resp.StatusCode))
	if reply.Error.Message != "" {
		problem += fmt.Sprintf(": %.200q", c.witness.redact(reply.Error.Message))
	}
	return "", fmt.Errorf("%s; %s", problem, readAdvice(resp.StatusCode))
}

func readAdvice(status int) string {
	switch {
	case status == http.StatusUnauthorized:
		return "the new token was not accepted; check that the user is active"
	case status == http.StatusForbidden:
		return "the user may not view their own record; check their access level"
	case status == http.StatusTooManyRequests, status >= http.StatusInternalServerError:
		return "Workfront is busy or down; try again later"
	case status >= http.StatusBadRequest:
		return "check WORKFRONT_USER_ID"
	}
	return "this is not an answer from the API; check WORKFRONT_DOMAIN and any proxy"
}

// A witness is a RoundTripper that notes the tenant's clock, and the sessions
// that the tenant could echo.
type witness struct {
	mu       sync.Mutex // guards the rest
	offset   *time.Duration
	sessions []string
}

func (w *witness) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := http.DefaultTransport.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if date, err := http.ParseTime(resp.Header.Get("Date")); err == nil {
		w.offset = new(time.Since(date).Round(time.Second))
	}
	if session := req.Header.Get("sessionID"); session != "" {
		w.sessions = append(w.sessions, session, url.QueryEscape(session))
	}
	return resp, nil
}

func (w *witness) clock() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	const noise = 2 * time.Second // Date has whole seconds, and takes time to arrive
	switch {
	case w.offset == nil:
		return "the tenant did not tell its time"
	case *w.offset > noise:
		return fmt.Sprintf("this clock is %v ahead of the tenant's", *w.offset)
	case *w.offset < -noise:
		return fmt.Sprintf("this clock is %v behind the tenant's", -*w.offset)
	}
	return "the clocks agree"
}

func (w *witness) redact(s string) string {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, session := range w.sessions {
		s = strings.ReplaceAll(s, session, "[redacted]")
	}
	return s
}
