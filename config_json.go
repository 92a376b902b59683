package workfrontauth

import (
	"context"
	"crypto"
	"errors"
	"fmt"

	"github.com/workfrontauth/workfrontauth/internal/credential/adobejson"
	"github.com/workfrontauth/workfrontauth/internal/credential/env"
	"github.com/workfrontauth/workfrontauth/internal/token/exchange"
)

// ConfigFromJSON reads a Server-to-Server credential from the JSON that the Adobe
// Developer Console offers for download, on the credential's page or on the
// project's. The caller must add Domain.
//
// A download may list two secrets. ClientSecret is then the first, and
// [Config.Credentials] is set so that the second is tried if Adobe refuses the
// first. The secret that works is kept.
//
// The data may be UTF-16, and may have a byte-order mark, quotes or base64
// around it. An error says what is wrong with the data, and quotes none of it.
func ConfigFromJSON(data []byte) (Config, error) {
	credential, err := adobejson.Parse(data)
	if err != nil {
		return Config{}, fmt.Errorf("workfrontauth: %w", err)
	}
	return configFromDownload(func(bool) (adobejson.Credential, error) { return credential, nil }, false)
}

// ConfigFromFile is like [ConfigFromJSON], but reads the download from a file.
//
// It sets [Config.Credentials] to read the file again before each exchange, so
// the secret can be rotated without a restart. If the file is then missing or
// damaged, or holds another credential, the last good secret stays in use and a
// warning is logged. If the program assigns ClientSecret or Credentials, the
// file is not read again.
//
// The file may be a pipe. A pipe is not read again for the first exchange, and
// draws no warning once it has run dry.
//
// An error does not quote the path, in case a secret was given in its place.
func ConfigFromFile(path string) (Config, error) {
	file := env.NewFile(path)
	cfg, err := configFromDownload(func(skipPipe bool) (adobejson.Credential, error) {
		data, err := file.Read(skipPipe)
		if err != nil {
			return adobejson.Credential{}, err
		}
		return adobejson.Parse(data)
	}, true)
	if err != nil {
		return Config{}, fmt.Errorf("workfrontauth: ConfigFromFile: %w", err)
	}
	return cfg, nil
}

// configFromDownload returns the Config for the download that read returns,
// which can change if it is in a file.
func configFromDownload(read func(skipPipe bool) (adobejson.Credential, error), inFile bool) (Config, error) {
	first, err := read(false)
	if err != nil {
		return Config{}, err
	}
	cfg := Config{ClientID: first.ClientID, ClientSecret: first.Secrets[0], OrgID: first.OrgID, Scopes: first.Scopes}
	if !inFile && len(first.Secrets) == 1 {
		return cfg, nil
	}
	cfg.Credentials = func(ctx context.Context, cfg Config) (string, crypto.Signer, error) {
		if cfg.ClientSecret != first.Secrets[0] { // the program has set its own
			return "", nil, nil
		}
		call := exchange.HookCallOf(ctx)
		now, err := read(call.First)
		if err == nil && now.ClientID != first.ClientID {
			err = errors.New("the download now holds another credential, which takes a restart")
		}
		if err != nil {
			cfg.warnUnreadable(ctx, err)
			call.Spares = first.Secrets[1:]
			return "", nil, nil
		}
		call.Spares = now.Secrets[1:]
		return now.Secrets[0], nil, nil
	}
	return cfg, nil
}

func (c Config) warnUnreadable(ctx context.Context, err error) {
	c.logger().WarnContext(ctx, "workfrontauth: cannot read a credential again; keeping the last good one", "error", err)
}
