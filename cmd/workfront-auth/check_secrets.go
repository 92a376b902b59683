package main

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/credential/pasted"
	"github.com/workfrontauth/workfrontauth/internal/token/exchange"
)

// eachSecret makes an exchange with each secret of the credential. If there are several,
// it says by position how each fared, and fails only if none works. The library
// alone would fall back silently, and its user could then delete the good secret.
func (c *checker) eachSecret(ctx context.Context, way string) (result string, failure error) {
	secrets := secretsOf(ctx, c.cfg)
	if len(secrets) == 1 {
		return c.exchange(ctx, c.cfg, way)
	}
	var verdicts []string
	refusals := 0
	for i, secret := range secrets {
		cfg := c.cfg
		cfg.ClientSecret, cfg.Credentials = secret, nil
		got, err := c.exchange(ctx, cfg, way)
		verdict := fmt.Sprintf("secret %d of %d ", i+1, len(secrets))
		switch {
		case err == nil:
			result, verdict = got, verdict+"works"
		case exchange.PointsAtCredential(err, cfg.OrgID != ""):
			verdict, refusals = verdict+"is REFUSED; do not rely on it", refusals+1
		default:
			verdict += "could NOT be tested, as the token service gave no verdict; run check again before you rely on it"
		}
		if verdicts = append(verdicts, verdict); failure == nil {
			failure = err
		}
	}
	if result != "" {
		c.notes = append(c.notes, verdicts...)
		return result, nil
	}
	if refusals == len(secrets) && mayBeOneSecret(c.cfg.ClientSecret) {
		if got, err := c.exchange(ctx, c.cfg, way); err == nil { // The library tries the whole value last.
			return got, nil
		}
	}
	return "", withLines(failure, verdicts...)
}

// secretsOf returns the secrets that the library would try. It asks as a first
// exchange does, so a pipe is not read again.
func secretsOf(ctx context.Context, cfg workfrontauth.Config) []string {
	if listed := pasted.List(cfg.ClientSecret); len(listed) > 1 { // Adobe's aio tool writes the secrets as a list.
		return listed
	}
	call := exchange.HookCall{First: true}
	if cfg.Credentials != nil {
		_, _, _ = cfg.Credentials(call.Context(ctx), cfg) // The hook of ConfigFromEnv returns no error.
	}
	return append([]string{cfg.ClientSecret}, call.Spares...)
}

// mayBeOneSecret reports whether value reads as a list, but may only look like one.
func mayBeOneSecret(value string) bool {
	return len(pasted.List(value)) > 1 && json.Unmarshal([]byte(value), new([]string)) != nil
}
