package workfrontauth

import (
	"context"
	"crypto"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/workfrontauth/workfrontauth/internal/credential/adobejson"
	"github.com/workfrontauth/workfrontauth/internal/credential/env"
	"github.com/workfrontauth/workfrontauth/internal/credential/keyfile"
	"github.com/workfrontauth/workfrontauth/internal/credential/pasted"
	"github.com/workfrontauth/workfrontauth/internal/request/origin"
	"github.com/workfrontauth/workfrontauth/internal/token/exchange"
)

// ConfigFromEnv reads a Config from the environment. WORKFRONT_DOMAIN names the
// tenant. The credential comes from the first of three groups of variables that
// is in use. The variables of the other groups may stay set, and their files
// need not exist.
//
// The first group is a Server-to-Server credential's download, as
// [ConfigFromJSON] reads it:
//
//	WORKFRONT_ADOBE_CREDENTIALS or WORKFRONT_ADOBE_CREDENTIALS_FILE
//
// The second is such a credential given value by value. It is in use if the
// Organization ID is set:
//
//	WORKFRONT_ADOBE_ORG_ID
//	WORKFRONT_ADOBE_SCOPES, separated by commas or spaces, or as a JSON list
//	WORKFRONT_CLIENT_ID
//	WORKFRONT_CLIENT_SECRET or WORKFRONT_CLIENT_SECRET_FILE
//
// The third is a JWT application. Its key may be in any form that
// [ParsePrivateKeyWithPassphrase] reads:
//
//	WORKFRONT_CLIENT_ID
//	WORKFRONT_CLIENT_SECRET or WORKFRONT_CLIENT_SECRET_FILE
//	WORKFRONT_CUSTOMER_ID
//	WORKFRONT_USER_ID
//	WORKFRONT_PRIVATE_KEY or WORKFRONT_PRIVATE_KEY_FILE
//	WORKFRONT_PRIVATE_KEY_PASSPHRASE, if the key is encrypted
//
// WORKFRONT_TOKEN_CACHE_DIR sets TokenCache to a [DirCache] in that folder.
// WORKFRONT_ADOBE_TOKEN_URL sets TokenURL. CustomerID and UserID are filled in
// whenever their variables are set. WORKFRONT_ADOBE_SCOPES is also used with a
// download that lists no scopes. Spaces, quotes and byte-order marks around a
// value are dropped.
//
// If a _FILE variable is used, [Config.Credentials] is set to read that file
// again before each exchange. A ClientSecret or Key that the program then
// assigns takes the place of its file. If the program assigns Credentials, no
// file is read again. A file may be a pipe, as [ConfigFromFile] describes.
//
// A whole record in place of an ID or the secret is no error here, since the
// program may pick the value out of it afterwards. See [Config].
//
// An error has one line for each variable that is missing or unusable. The
// Config that comes with the error holds the values that could be read.
func ConfigFromEnv() (Config, error) {
	var r envReader
	domain := env.Lookup("WORKFRONT_DOMAIN")
	if domain == "" {
		r.note(errors.New(`WORKFRONT_DOMAIN is not set; set it to your tenant's name, such as "acme"`))
	} else if _, err := origin.Parse(domain); err != nil {
		r.note(fmt.Errorf("WORKFRONT_DOMAIN: %w", err))
	}

	var cfg Config
	switch download := env.NewSecret("WORKFRONT_ADOBE_CREDENTIALS", adobejson.Parse); {
	case download.IsSet():
		cfg = r.download(download)
	case env.Lookup("WORKFRONT_ADOBE_ORG_ID") != "":
		cfg = r.client(false)
		cfg.OrgID, cfg.Scopes = env.Lookup("WORKFRONT_ADOBE_ORG_ID"), r.scopes()
	case !slices.ContainsFunc(jwtVariables, func(name string) bool { return env.Lookup(name) != "" }):
		r.note(errors.New("WORKFRONT_ADOBE_CREDENTIALS_FILE is not set; set it to the path of a Server-to-Server credential's JSON download (see docs/setup.md)"))
		r.note(errors.New("an existing JWT application takes other variables (see docs/jwt.md)"))
	default:
		if env.Lookup("WORKFRONT_CUSTOMER_ID") == "" {
			r.note(errors.New("for a Server-to-Server credential, set WORKFRONT_ADOBE_CREDENTIALS_FILE or WORKFRONT_ADOBE_ORG_ID; the rest is only for a JWT application"))
		}
		cfg = r.client(true)
		r.require("WORKFRONT_CUSTOMER_ID")
		r.require("WORKFRONT_USER_ID")
	}

	cfg.Domain, cfg.TokenURL = domain, env.Lookup("WORKFRONT_ADOBE_TOKEN_URL")
	cfg.TokenCache = r.cache()
	cfg.CustomerID, cfg.UserID = env.Lookup("WORKFRONT_CUSTOMER_ID"), env.Lookup("WORKFRONT_USER_ID")
	if err := origin.CheckURL(cfg.TokenURL); err != nil && cfg.TokenURL != "" && cfg.OrgID != "" {
		r.note(fmt.Errorf("WORKFRONT_ADOBE_TOKEN_URL: %w", err))
	}
	return cfg, errors.Join(r.problems...)
}

var jwtVariables = []string{
	"WORKFRONT_CLIENT_ID", "WORKFRONT_CLIENT_SECRET", "WORKFRONT_CLIENT_SECRET_FILE",
	"WORKFRONT_CUSTOMER_ID", "WORKFRONT_USER_ID", "WORKFRONT_PRIVATE_KEY", "WORKFRONT_PRIVATE_KEY_FILE",
}

// An envReader reads variables, and collects what is wrong with them.
type envReader struct{ problems []error }

func (r *envReader) note(err error) {
	if err != nil {
		r.problems = append(r.problems, fmt.Errorf("workfrontauth: %w", err))
	}
}

func (r *envReader) require(name string) string {
	value, err := env.Get(name)
	r.note(err)
	return value
}

func (r *envReader) scopes() []string {
	scopes := adobejson.Scopes(env.Lookup("WORKFRONT_ADOBE_SCOPES"))
	if scopes == nil {
		r.note(errors.New("WORKFRONT_ADOBE_SCOPES is not set; unless a download has them under SCOPES, copy the scopes from the credential's page in the Adobe Developer Console"))
	}
	return scopes
}

// download returns the credential in a download of the Console.
func (r *envReader) download(v env.Secret[adobejson.Credential]) Config {
	cfg, err := configFromDownload(v.Read, v.InFile())
	if r.note(err); err == nil && cfg.Scopes == nil {
		cfg.Scopes = r.scopes()
	}
	return cfg
}

// cache returns the cache that the variables ask for, or nil.
func (r *envReader) cache() TokenCache {
	switch dir := env.Lookup("WORKFRONT_TOKEN_CACHE_DIR"); {
	case strings.HasPrefix(dir, "~"):
		r.note(errors.New("WORKFRONT_TOKEN_CACHE_DIR: only a shell expands ~; give the folder's full path"))
	case dir != "":
		return DirCache(env.Abs(dir))
	}
	return nil
}

// client returns the client ID and secret, and the key if it is wanted.
func (r *envReader) client(withKey bool) Config {
	id := r.require("WORKFRONT_CLIENT_ID")
	secretVar := env.NewSecret("WORKFRONT_CLIENT_SECRET", decodeSecret)
	secret, err := secretVar.Read(false)
	r.note(err)

	var (
		keyVar env.Secret[crypto.Signer]
		key    crypto.Signer
	)
	if withKey {
		keyVar = env.NewSecret("WORKFRONT_PRIVATE_KEY", keyDecoder(os.Getenv("WORKFRONT_PRIVATE_KEY_PASSPHRASE")))
		key, err = keyVar.Read(false)
		r.note(err)
	}

	cfg := Config{ClientID: id, ClientSecret: secret, Key: key}
	if secretVar.InFile() || keyVar.InFile() {
		cfg.Credentials = func(ctx context.Context, cfg Config) (string, crypto.Signer, error) {
			return reread(ctx, cfg, secretVar, cfg.ClientSecret == secret), reread(ctx, cfg, keyVar, cfg.Key == key), nil
		}
	}
	return cfg
}

// reread returns what the file of v holds now. It returns the zero value,
// which keeps the last good one in use, if the program has set a value of its
// own or the file is unusable. One bad file does not hold back the other.
func reread[T any](ctx context.Context, cfg Config, v env.Secret[T], unchanged bool) (value T) {
	if !v.InFile() || !unchanged {
		return value
	}
	value, err := v.Read(exchange.HookCallOf(ctx).First)
	if err != nil {
		cfg.warnUnreadable(ctx, err)
	}
	return value
}

func decodeSecret(data []byte) (string, error) {
	secret := pasted.Trim(pasted.Decode(data))
	const fix = "; give the Client Secret from the credential's page"
	switch {
	case secret == "":
		return "", errors.New("the secret is empty" + fix)
	case strings.Contains(secret, "-----BEGIN"): // A key must not be sent anywhere.
		return "", errors.New("this is a key or a certificate" + fix)
	case isDownload(data):
		return "", errDownload
	}
	return secret, nil
}

var errDownload = errors.New("this is a download of the Adobe Developer Console; it belongs in WORKFRONT_ADOBE_CREDENTIALS_FILE")

func isDownload(data []byte) bool {
	_, err := adobejson.Parse(data)
	return err == nil
}

func keyDecoder(passphrase string) func([]byte) (crypto.Signer, error) {
	return func(data []byte) (crypto.Signer, error) {
		// Quotes and spaces may be a .env file's, or part of the passphrase.
		key, err := keyfile.Decode(data, []byte(passphrase))
		if trimmed := pasted.Trim(passphrase); err != nil && trimmed != passphrase {
			key, err = keyfile.Decode(data, []byte(trimmed))
		}
		switch {
		case err != nil && isDownload(data):
			return nil, errDownload
		case err != nil:
			return nil, err
		}
		return key, nil
	}
}
