package workfrontauth

import (
	"context"
	"crypto"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/workfrontauth/workfrontauth/internal/env"
	"github.com/workfrontauth/workfrontauth/internal/keyfile"
	"github.com/workfrontauth/workfrontauth/internal/origin"
	"github.com/workfrontauth/workfrontauth/internal/text"
)

// ConfigFromEnv reads a Config from these variables:
//
//	WORKFRONT_DOMAIN
//	WORKFRONT_CLIENT_ID
//	WORKFRONT_CLIENT_SECRET or WORKFRONT_CLIENT_SECRET_FILE
//	WORKFRONT_CUSTOMER_ID
//	WORKFRONT_USER_ID
//	WORKFRONT_PRIVATE_KEY or WORKFRONT_PRIVATE_KEY_FILE
//	WORKFRONT_PRIVATE_KEY_PASSPHRASE, if the key is encrypted
//
// It drops the spaces, quotes and byte-order marks around a value. The key may
// be in any form that [ParsePrivateKeyWithPassphrase] reads.
//
// If a _FILE variable is set, so is [Config.Credentials], to read the file
// again before each exchange. A ClientSecret or Key that the program assigns
// afterwards takes the place of its file. If it assigns Credentials, neither
// file is read again.
//
// The error names every variable that is missing or unusable, one to a line,
// and comes with a Config that holds the rest.
func ConfigFromEnv() (Config, error) {
	var problems []error
	note := func(err error) {
		if err != nil {
			problems = append(problems, fmt.Errorf("workfrontauth: %w", err))
		}
	}
	get := func(name string) string {
		value, err := env.Get(name)
		note(err)
		return value
	}

	cfg := Config{
		Domain:     get("WORKFRONT_DOMAIN"),
		ClientID:   get("WORKFRONT_CLIENT_ID"),
		CustomerID: get("WORKFRONT_CUSTOMER_ID"),
		UserID:     get("WORKFRONT_USER_ID"),
	}
	if _, err := origin.Parse(cfg.Domain); err != nil && cfg.Domain != "" {
		note(fmt.Errorf("WORKFRONT_DOMAIN: %w", err))
	}

	secretVar := env.NewSecret("WORKFRONT_CLIENT_SECRET", decodeSecret)
	secret, err := secretVar.Read()
	note(err)
	cfg.ClientSecret = secret

	keyVar := env.NewSecret("WORKFRONT_PRIVATE_KEY", keyDecoder(os.Getenv("WORKFRONT_PRIVATE_KEY_PASSPHRASE")))
	key, err := keyVar.Read()
	note(err)
	cfg.Key = key

	if secretVar.InFile() || keyVar.InFile() {
		cfg.Credentials = func(ctx context.Context, cfg Config) (string, crypto.Signer, error) {
			return reread(ctx, cfg, secretVar, cfg.ClientSecret == secret), reread(ctx, cfg, keyVar, cfg.Key == key), nil
		}
	}
	return cfg, errors.Join(problems...)
}

// reread returns what the file of v holds now. It returns the zero value,
// which keeps the last good one in use, if the program has set a value of its
// own or the file is unusable. One bad file does not hold back the other.
func reread[T any](ctx context.Context, cfg Config, v env.Secret[T], unchanged bool) (value T) {
	if !v.InFile() || !unchanged {
		return value
	}
	value, err := v.Read()
	if err != nil {
		cfg.logger().WarnContext(ctx, "workfrontauth: cannot read a credential again; keeping the last good one", "error", err)
	}
	return value
}

func decodeSecret(data []byte) (string, error) {
	secret := text.Trim(text.Decode(data))
	const fix = "; give the Client Secret from the application's page"
	switch {
	case secret == "":
		return "", errors.New("the secret is empty" + fix)
	case strings.Contains(secret, "-----BEGIN"): // which must not be sent anywhere
		return "", errors.New("this is a key or a certificate" + fix)
	}
	return secret, nil
}

func keyDecoder(passphrase string) func([]byte) (crypto.Signer, error) {
	return func(data []byte) (crypto.Signer, error) {
		// Quotes and spaces may be a .env file's, or part of the passphrase.
		key, err := keyfile.Decode(data, []byte(passphrase))
		if trimmed := text.Trim(passphrase); err != nil && trimmed != passphrase {
			key, err = keyfile.Decode(data, []byte(trimmed))
		}
		if err != nil {
			return nil, err
		}
		return key, nil
	}
}
