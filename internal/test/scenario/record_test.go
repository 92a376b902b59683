package scenario_test

import (
	"context"
	"crypto"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/test/testkey"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
)

// These tests give a secret manager's whole record in place of one value.

const (
	awsRecord = `{"secret":"old-secret","database":"private"}`
	pickOut   = "pick out the one value"
)

var records = []string{awsRecord, "data: map[database:private]\nmetadata: map[version:1]\n", "[" + awsRecord + "]"}

// sentSecrets returns the secrets that m has been sent.
func sentSecrets(m *Mock) (sent *[]string) {
	sent, issue := new([]string), m.Exchange
	m.Exchange = func(req *http.Request) (*http.Response, error) {
		*sent = append(*sent, req.PostFormValue("client_secret"))
		return issue(req)
	}
	return sent
}

func TestRecordIsRefusedWhereItIsUsedAndIsNeverPrinted(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		for _, record := range records {
			for _, field := range []string{"ClientID", "ClientSecret", "CustomerID", "UserID", "OrgID"} {
				m := g.Mock(t)
				cfg := &m.Cfg
				*map[string]*string{"ClientID": &cfg.ClientID, "ClientSecret": &cfg.ClientSecret, "CustomerID": &cfg.CustomerID, "UserID": &cfg.UserID, "OrgID": &cfg.OrgID}[field] = record
				_, err := workfrontauth.NewClient(*cfg)
				if isIgnored := g == ServerGrant && (field == "CustomerID" || field == "UserID"); isIgnored {
					Equal(t, "error", err, nil)
				} else {
					WantError(t, err, field+": holds a whole record", pickOut)
				}
				slog.New(slog.NewJSONHandler(&m.Log, nil)).Info("", "config", *cfg)
				Omits(t, fmt.Sprintf("%v %+v %#v", err, *cfg, cfg)+m.Log.String(), "private")
			}
		}
	})
}

func TestSecretThatOnlyLooksOddIsSent(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		for secret, want := range map[string]string{"{}": "{}", "{abc}": "{abc}", "a b#c": "a b#c", "${x}": "${x}", "a\r\n\n": "a", "[\n \"a\",\n \"b\"\n]": "a"} {
			for _, hooked := range []bool{false, true} {
				m := g.Mock(t)
				sent := sentSecrets(m)
				if m.Cfg.ClientSecret = secret; hooked {
					m.Cfg.ClientSecret = ""
					m.Cfg.Credentials = func(context.Context, workfrontauth.Config) (string, crypto.Signer, error) { return secret, nil, nil }
				}
				Get(m.Client(), Core).Want(t, 200)
				Equal(t, "sent", strings.Join(*sent, "|"), want)
			}
		}
	})
}

func TestRecordIsNeverSentBesideCredentials(t *testing.T) {
	for name, tt := range map[string]struct {
		inConfig, fromHook string // "record" stands for one
		hookFails          bool
		sent, says         string
	}{
		"the hook picks the secret out": {"record", "picked", false, "picked", ""},
		"the hook gives nothing":        {"record", "", false, "", "ClientSecret holds a whole record"},
		"the hook quotes the record":    {"record", "", true, "", "[redacted]"},
		"the hook gives a record":       {"good", "record", false, "good", "Config.Credentials holds a whole record"},
		"there is no other secret":      {"", "record", false, "", pickOut},
	} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			for _, record := range records {
				m := g.Mock(t)
				m.Exchange = Status(400) // Every secret that the library would try is then sent.
				sent := sentSecrets(m)
				m.Cfg.ClientSecret = strings.Replace(tt.inConfig, "record", record, 1)
				m.Cfg.Credentials = func(_ context.Context, cfg workfrontauth.Config) (string, crypto.Signer, error) {
					if tt.hookFails {
						return "", nil, fmt.Errorf("cannot parse %s", cfg.ClientSecret)
					}
					return strings.Replace(tt.fromHook, "record", record, 1), nil, nil
				}
				err := Get(m.Client(), Core).Err
				Equal(t, "sent", strings.Join(*sent, "|"), tt.sent)
				Contains(t, m.Log.String(), tt.says)
				Omits(t, err.Error()+m.Log.String(), "private")
			}
		})
	}
}

func TestRecordInAFileKeepsTheLastGoodSecretAndHoldsBackNoKey(t *testing.T) {
	for _, record := range records {
		r := newRotation(t)
		client := Must(workfrontauth.NewClient(r.cfg))(t)
		r.call(t, client)
		WriteFile(t, r.secretFile, record)
		WriteFile(t, r.keyFile, testkey.PEM(testkey.Second()))
		r.accept("old-secret", &testkey.Second().PublicKey)
		r.call(t, client)
		Equal(t, "exchanges", r.Exchanges(), 2)
		Contains(t, r.log.String(), "keeping the last good", pickOut)
		Omits(t, r.log.String(), "private")
	}
}

func TestRecordInADownloadIsNeverSent(t *testing.T) {
	m := ServerGrant.Mock(t)
	m.Exchange = Status(400)
	sent := sentSecrets(m)
	cfg := Must(workfrontauth.ConfigFromJSON([]byte(strings.Replace(Download, `"second"`, fmt.Sprintf("%q", awsRecord), 1))))(t)
	cfg.Domain, cfg.Base = m.Cfg.Domain, m.Cfg.Base
	WantError(t, Get(Must(workfrontauth.NewClient(cfg))(t), Core).Err, "400")
	Equal(t, fmt.Sprint(*sent), slices.Equal(*sent, []string{"first"}), true)
}

func TestProgramCanPickTheSecretOutOfARecordFromTheEnvironment(t *testing.T) {
	pick := func(record string) string {
		var fields struct{ Secret string }
		Equal(t, "error", json.Unmarshal([]byte(record), &fields), nil)
		return fields.Secret
	}
	for _, how := range []string{"from a variable", "from a file", "by wrapping Credentials"} {
		r := newRotation(t)
		if WriteFile(t, r.secretFile, awsRecord); how == "from a variable" {
			t.Setenv("WORKFRONT_CLIENT_SECRET_FILE", "")
			t.Setenv("WORKFRONT_CLIENT_SECRET", awsRecord)
		}
		cfg := Must(workfrontauth.ConfigFromEnv())(t)
		if read := cfg.Credentials; how == "by wrapping Credentials" {
			cfg.Credentials = func(ctx context.Context, cfg workfrontauth.Config) (string, crypto.Signer, error) {
				record, key, err := read(ctx, cfg)
				return pick(record), key, err
			}
		} else {
			cfg.ClientSecret = pick(cfg.ClientSecret)
		}
		cfg.Base, cfg.Logger = r.cfg.Base, r.cfg.Logger
		r.call(t, Must(workfrontauth.NewClient(cfg))(t))
		Omits(t, r.log.String(), "record")
	}
}
