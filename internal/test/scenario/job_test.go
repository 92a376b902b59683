package scenario_test

import (
	"context"
	"crypto"
	"fmt"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/test/testkey"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// These tests run short jobs that share a cache. Each new client is a new run.

// A runCache is one run's view of a folder. It stores nothing once the run has exited.
type runCache struct {
	workfrontauth.DirCache
	alive context.Context
}

func (c runCache) Put(ctx context.Context, key string, data []byte) error {
	if err := c.alive.Err(); err != nil {
		return err
	}
	return c.DirCache.Put(ctx, key, data)
}

// runs returns a function that runs a job, which exits as soon as it returns.
func runs(t *testing.T, m *Mock) func(job func(*http.Client)) {
	dir := workfrontauth.DirCache(t.TempDir())
	return func(job func(*http.Client)) {
		alive, exit := context.WithCancel(t.Context())
		m.Cfg.TokenCache = runCache{dir, alive}
		job(m.Client())
		exit()
		time.Sleep(time.Minute) // for what the run has left behind
		synctest.Wait()
	}
}

func TestStoredTokenThatIsDueServesIfNoNewOneComes(t *testing.T) {
	for name, tt := range map[string]struct {
		down           httpmock.Responder
		deadline, wait time.Duration
	}{
		"503":                {Status(503), time.Hour, 5 * time.Second},
		"429":                {Status(429), time.Hour, 5 * time.Second},
		"a long Retry-After": {Status(429, "Retry-After", "120"), time.Hour, 0},
		"a refusal":          {Status(400), time.Hour, 0},
		"silence":            {Hang, time.Hour, 5 * time.Second},
		"a short deadline":   {Hang, 2 * time.Second, time.Second},
	} {
		InBubble(t, name, func(t *testing.T) {
			m := ServerGrant.Mock(t)
			issue, run := m.Issue(`"expires_in":86399`), runs(t, m)
			m.Exchange, m.API = issue, EchoSession
			run(func(client *http.Client) { Get(client, Acme).Want(t, 200) })
			time.Sleep(19 * time.Hour)

			m.Exchange = tt.down
			run(func(client *http.Client) {
				start := time.Now()
				Together(20, func(int) {
					Equal(t, "token", within(t, tt.deadline, client, http.MethodPost, Acme).Want(t, 200).Body, "session-1")
				})
				Equal(t, "wait", time.Since(start), tt.wait)
			})

			m.Exchange = Slow(3*time.Second, issue)
			next := fmt.Sprint("session-", m.Exchanges.Load()+1)
			for range 2 { // the first run stores a new token, and the second finds it
				run(func(client *http.Client) { Equal(t, "token", Get(client, Acme).Body, next) })
			}

			m.Exchange = Status(400)
			time.Sleep(24 * time.Hour)
			run(func(client *http.Client) { WantError(t, Get(client, Acme).Err, "token exchange failed") })
		})
	}
}

func TestUploadThatCannotBeReplayedRepairsTheEntry(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Exchange = Slow(6*time.Second, m.Exchange)
		revoke, run := Revocable(m), runs(t, m)
		for i, want := range []int{200, 401, 200, 200} {
			run(func(client *http.Client) {
				Together(3, func(int) { Equal(t, "body", Do(client, once(t, http.MethodPost, Acme)).Want(t, want).Body, "body") })
			})
			if i == 0 {
				revoke()
			}
		}
		Equal(t, "exchanges", m.Exchanges.Load(), 2)
	})
}

func TestUploadGetsIts401EvenIfNoNewTokenComes(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Exchange, m.API = InTurn(m.Exchange, Hang), httpmock.NewStringResponder(401, page(1, 20_000))
		client, start := m.Client(), time.Now()
		client.Timeout = 6 * time.Second
		Equal(t, "the body's size", len(Do(client, once(t, http.MethodPost, Acme)).Want(t, 401).Body), 20_000)
		Equal(t, "wait", time.Since(start), 3*time.Second)
		time.Sleep(time.Minute)
	})
}

func TestStoredTokenDoesNotVouchForAKey(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		tenant := workfronttest.NewTenant(Answer("ok"))
		cfg := tenant.Config()
		cfg.TokenCache = workfrontauth.DirCache(t.TempDir())
		cfg.Credentials = func(context.Context, workfrontauth.Config) (string, crypto.Signer, error) {
			return "", testkey.Second(), nil // This key's certificate is not uploaded yet.
		}
		Get(Must(workfrontauth.NewClient(cfg))(t), cfg.BaseURL()).Want(t, 200)

		before, client := tenant.Exchanges(), Must(workfrontauth.NewClient(cfg))(t)
		Get(client, cfg.BaseURL()).Want(t, 200)
		Equal(t, "exchanges", tenant.Exchanges(), before)
		time.Sleep(2 * time.Hour)
		Get(client, cfg.BaseURL()).Want(t, 200)
	})
}

func TestStoredTokenKeepsAGoodKeyFromTheHook(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		tenant := workfronttest.NewTenant(Answer("ok"))
		cfg := tenant.Config()
		inVault := cfg.Key
		cfg.Key, cfg.TokenCache = testkey.First(), workfrontauth.DirCache(t.TempDir()) // This key's certificate has been deleted.
		cfg.Credentials = func(context.Context, workfrontauth.Config) (string, crypto.Signer, error) { return "", inVault, nil }
		Get(Must(workfrontauth.NewClient(cfg))(t), cfg.BaseURL()).Want(t, 200)

		client := Must(workfrontauth.NewClient(cfg))(t)
		Get(client, cfg.BaseURL()).Want(t, 200)
		inVault = testkey.Second()
		time.Sleep(2 * time.Hour)
		Get(client, cfg.BaseURL()).Want(t, 200)
	})
}

// Each bubble's clock starts at the same time, so the second is behind the first.
// The token service is down by then, so only the entry can give a token.
func TestEntryFromAClockThatWasAheadIsAMiss(t *testing.T) {
	for ahead, hit := range map[time.Duration]bool{time.Minute: true, time.Hour: false, 30 * 24 * time.Hour: false} {
		m := ServerGrant.Mock(t)
		m.Cfg.TokenCache, m.Exchange = workfrontauth.DirCache(t.TempDir()), InTurn(m.Exchange, Status(400))
		synctest.Test(t, func(t *testing.T) {
			time.Sleep(ahead)
			Must(m.Source().Token())(t)
		})
		synctest.Test(t, func(t *testing.T) {
			_, err := m.Source().Token()
			Equal(t, fmt.Sprint("a hit after ", ahead), err == nil, hit)
		})
	}
}
