package main

import (
	"context"
	"crypto/rsa"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/senttokens"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/variables"
	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/token/exchange"
)

// A checker holds what each step leaves for the next.
type checker struct {
	cfg       workfrontauth.Config
	envErr    error
	certPath  string
	transport *workfrontauth.Transport
	tokens    senttokens.Recorder
	clock     tenantClock
	notes     []string // the lines to print under the current step
}

type step struct {
	name string
	run  func(context.Context) (string, error)
}

// check prints a line for each step, up to the first that fails.
func check(ctx context.Context, certPath string, stdout io.Writer) error {
	for _, m := range variables.Misspellings() {
		printNote(stdout, m.Note)
	}
	c := &checker{certPath: certPath, clock: tenantClock{next: http.DefaultTransport}}
	c.tokens.Next = &c.clock
	c.cfg, c.envErr = workfrontauth.ConfigFromEnv()
	for _, step := range c.steps() {
		result, err := step.run(ctx)
		if err != nil {
			fmt.Fprintf(stdout, "FAIL  %-13s  %s\n", step.name, plain(err, "\n"+strings.Repeat(" ", 21)))
			return fmt.Errorf("the check failed at the %s step", step.name)
		}
		fmt.Fprintf(stdout, "ok    %-13s  %s\n", step.name, result)
		for _, note := range c.notes {
			printNote(stdout, note)
		}
		c.notes = nil
	}
	return nil
}

func printNote(stdout io.Writer, note string) { fmt.Fprintf(stdout, "%-21s%s\n", "note", note) }

func (c *checker) steps() []step {
	if c.cfg.OrgID != "" {
		return []step{{"configuration", c.serverConfiguration}, {"exchange", c.serverExchange}, {"read", c.readSession}}
	}
	steps := []step{{"configuration", c.jwtConfiguration}, {"key", c.key}}
	if c.certPath != "" {
		steps = append(steps, step{"certificate", c.certificate})
	}
	return append(steps, step{"exchange", c.jwtExchange}, step{"read", c.readUser})
}

func (c *checker) serverConfiguration(context.Context) (string, error) {
	c.notes = append(domainNotes(c.cfg), serverNotes(c.cfg, c.certPath)...)
	return c.cfg.BaseURL() + ", with a Server-to-Server credential", c.configError()
}

// configError returns what is wrong with the variables, or else with the Config that they make.
func (c *checker) configError() error {
	if c.envErr != nil {
		return withLines(c.envErr, domainHints(c.cfg)...)
	}
	cfg := c.cfg
	cfg.Credentials = nil // The constructor then judges a secret that came from a file too.
	if _, err := workfrontauth.NewTokenSource(cfg); err != nil {
		return withLines(err, scopeHints(cfg)...)
	}
	return nil
}

func (c *checker) jwtConfiguration(context.Context) (string, error) {
	cfg := c.cfg
	if cfg.BaseURL() == "" || cfg.ClientID == "" || cfg.ClientSecret == "" || cfg.CustomerID == "" || cfg.UserID == "" {
		return "", c.configError()
	}
	if err := c.configError(); err != nil && cfg.Key != nil { // an error about the key is for the next step
		return "", err
	}
	if strings.EqualFold(cfg.CustomerID, cfg.ClientID) {
		return "", errors.New("the Customer ID is the same as the Client ID; set WORKFRONT_CUSTOMER_ID to the Customer ID on the application's page")
	}
	c.notes = append(domainNotes(cfg), jwtNotes()...)
	return cfg.BaseURL() + ", with a JWT application", nil
}

func (c *checker) key(context.Context) (string, error) {
	key, ok := c.cfg.Key.(*rsa.PrivateKey)
	if !ok {
		return "", c.envErr
	}
	return fmt.Sprintf("RSA, %d bits", key.N.BitLen()), nil
}

func (c *checker) serverExchange(ctx context.Context) (string, error) {
	result, err := c.eachSecret(ctx, "the network's access to that host")
	if exchange.PointsAtCredential(err, true) {
		err = withLines(err, serverHints(c.cfg)...)
	}
	return result, err
}

func (c *checker) jwtExchange(ctx context.Context) (string, error) {
	result, err := c.eachSecret(ctx, "WORKFRONT_DOMAIN, the network")
	if exchange.PointsAtCredential(err, false) {
		err = withLines(err, append(jwtHints(c.cfg), c.clock.describe())...)
	}
	return result + "; " + c.clock.describe(), err
}

// exchange gets a token. If no server answers, it says to check the way there.
func (c *checker) exchange(ctx context.Context, cfg workfrontauth.Config, way string) (string, error) {
	cfg.Base = &c.tokens
	cache := watchCache(&cfg, true)
	transport, err := workfrontauth.NewTransport(cfg)
	if err != nil {
		return "", err
	}
	token, err := transport.TokenSource().TokenContext(ctx)
	switch {
	case isAnswer(err):
		return "", err
	case err != nil:
		return "", fmt.Errorf("%w; check %s, and HTTPS_PROXY if you need a proxy", err, way)
	}
	c.transport, c.notes = transport, cache.notes()
	return fmt.Sprintf("got a token to use for %v", time.Duration(token.ExpiresIn)*time.Second), nil
}

func isAnswer(err error) bool { return errors.As(err, new(*workfrontauth.ExchangeError)) }

func withLines(err error, lines ...string) error {
	return fault.Reword(err, strings.Join(append([]string{err.Error()}, lines...), "\n"))
}
