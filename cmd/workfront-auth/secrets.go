package main

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/token/exchange"
)

// eachSecret runs try for each secret of the credential. If there are several,
// it says by position how each fared, and fails only if none works. The library
// alone would fall back silently, and its user could then delete the good secret.
func (c *checker) eachSecret(ctx context.Context, try func(workfrontauth.Config) (string, error)) (result string, failure error) {
	secrets := secretsOf(ctx, c.cfg)
	if len(secrets) == 1 {
		return try(c.cfg)
	}
	var verdicts []string
	for i, secret := range secrets {
		cfg := c.cfg
		cfg.ClientSecret, cfg.Credentials = secret, nil
		got, err := try(cfg)
		verdict := fmt.Sprintf("secret %d of %d ", i+1, len(secrets))
		switch {
		case err == nil:
			result, verdict = got, verdict+"works"
		case exchange.BlamesCredential(err, true):
			verdict += "is REFUSED; do not rely on it"
		default:
			verdict += "could NOT be tested, as the token service gave no verdict; run check again before you rely on it"
		}
		if verdicts = append(verdicts, verdict); failure == nil {
			failure = err
		}
	}
	if result == "" {
		return "", withLines(failure, verdicts...)
	}
	c.notes = append(c.notes, verdicts...)
	return result, nil
}

// secretsOf returns the secrets that the library would try. It asks as a first
// exchange does, so a pipe is not read again.
func secretsOf(ctx context.Context, cfg workfrontauth.Config) []string {
	var listed []string // Adobe's aio tool writes the secrets as a list.
	if json.Unmarshal([]byte(cfg.ClientSecret), &listed) == nil && len(listed) > 1 {
		return listed
	}
	call := exchange.HookCall{First: true}
	if cfg.Credentials != nil {
		_, _, _ = cfg.Credentials(call.Context(ctx), cfg) // The hook of ConfigFromEnv returns no error.
	}
	return append([]string{cfg.ClientSecret}, call.Spares...)
}
