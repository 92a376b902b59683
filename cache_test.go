package workfrontauth_test

import (
	"bytes"
	"context"
	"crypto"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testmock"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// A drawer is a TokenCache that holds one entry, whatever the key.
type drawer struct {
	mu         sync.Mutex
	key        string
	data       []byte
	gets, puts int
}

func (d *drawer) Get(_ context.Context, key string) ([]byte, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.key = key
	d.gets++
	return d.data, nil
}

func (d *drawer) Put(_ context.Context, key string, data []byte) error {
	time.Sleep(100 * time.Millisecond)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.key, d.data = key, data
	d.puts++
	return nil
}

// cached returns a mock for g with a drawer as its cache.
func cached(t *testing.T, g Grant) (*Mock, *drawer) {
	t.Helper()
	m, d := g.Mock(t), new(drawer)
	m.Cfg.TokenCache = d
	return m, d
}

// start returns the first token of a new run.
func start(t *testing.T, m *Mock) string {
	t.Helper()
	return Must(m.Source().Token())(t).AccessToken
}

func TestAThousandStartsADayCostTwoTokens(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		tenant := workfronttest.NewTenant(Answer("ok"))
		cfg := tenant.ServerToServerConfig()
		cfg.TokenCache = workfrontauth.DirCache(t.TempDir())
		starts := Size(1000, 100)
		for range starts {
			Get(Must(workfrontauth.NewClient(cfg))(t), cfg.BaseURL()).Want(t, 200)
			time.Sleep(24 * time.Hour / time.Duration(starts))
		}
		Equal(t, "exchanges", tenant.Exchanges(), 2)
	})
}

func TestCachedTokenIsTheSameToken(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m, d := cached(t, g)
		m.Exchange = m.Issue(`"expires_in":3600,"token_type":"t","wid":"w1","refresh_token":"r"`)
		first := Must(m.Source().Token())(t)
		Equal(t, "writes before the token is handed out", d.puts, 1)
		Omits(t, d.key+string(d.data), first.AccessToken, Secret, "w1\"")
		Equal(t, "the key is a safe name", regexp.MustCompile(`^[a-z0-9-]{1,100}$`).MatchString(d.key), true)

		time.Sleep(44 * time.Minute)
		transport := m.Transport()
		again := Must(transport.TokenSource().Token())(t)
		Equal(t, "token", fmt.Sprint(again.AccessToken, again.TokenType, again.ExpiresIn, again.Extra("wid")), fmt.Sprint(first.AccessToken, first.TokenType, 3600, "w1"))
		Equal(t, "expiry", again.Expiry.Equal(first.Expiry), true)
		Equal(t, "refresh token", again.Extra("refresh_token"), nil)
		Equal(t, "exchanges", transport.Stats().Exchanges, 0)

		time.Sleep(2 * time.Minute)
		Equal(t, "a token that is due for renewal", start(t, m), "session-2")
	})
}

func TestCacheIsReadOnceAndRepaired(t *testing.T) {
	for name, replace := range map[string]func(*testing.T, *workfrontauth.Transport, func()){
		"401": func(t *testing.T, transport *workfrontauth.Transport, revoke func()) {
			revoke()
			Post(&http.Client{Transport: transport}, Acme).Want(t, 200)
		},
		"Invalidate": func(t *testing.T, transport *workfrontauth.Transport, _ func()) {
			source := transport.TokenSource()
			source.Invalidate(Must(source.Token())(t))
			Must(source.Token())(t)
		},
		"renewal": func(t *testing.T, transport *workfrontauth.Transport, _ func()) {
			Must(transport.TokenSource().Token())(t)
			time.Sleep(50 * time.Minute)
			Must(transport.TokenSource().Token())(t)
			time.Sleep(time.Second)
		},
	} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			m, d := cached(t, g)
			revoke := Revocable(m)
			start(t, m)
			replace(t, m.Transport(), revoke)
			Equal(t, "the next run's token", start(t, m), "session-2")
			Equal(t, "reads and writes", [2]int{d.gets, d.puts}, [2]int{3, 2})
		})
	}
}

func TestEntryOpensOnlyForItsCredential(t *testing.T) {
	type config = workfrontauth.Config
	for name, tt := range map[string]struct {
		g      Grant
		change func(*config)
		hit    bool
	}{
		"secret":          {ServerGrant, func(c *config) { c.ClientSecret = "other" }, false},
		"client":          {ServerGrant, func(c *config) { c.ClientID = "other" }, false},
		"organization":    {ServerGrant, func(c *config) { c.OrgID = "other" }, false},
		"a moved border":  {ServerGrant, func(c *config) { c.ClientID, c.OrgID = "cliento", "rg@AdobeOrg" }, false},
		"scopes":          {ServerGrant, func(c *config) { c.Scopes = []string{"openid"} }, false},
		"token URL":       {ServerGrant, func(c *config) { c.TokenURL = Acme + ExchangePath }, false},
		"order of scopes": {ServerGrant, func(c *config) { c.Scopes = []string{"AdobeID, openid"} }, true},
		"tenant":          {ServerGrant, func(c *config) { c.Domain = "acme.sb01" }, true},
		"secret from the hook": {ServerGrant, func(c *config) {
			c.ClientSecret = ""
			c.Credentials = func(context.Context, config) (string, crypto.Signer, error) { return Secret, nil, nil }
		}, true},
		"JWT secret":   {JWTGrant, func(c *config) { c.ClientSecret = "other" }, false},
		"JWT client":   {JWTGrant, func(c *config) { c.ClientID = "other" }, false},
		"JWT customer": {JWTGrant, func(c *config) { c.CustomerID = "other" }, false},
		"JWT user":     {JWTGrant, func(c *config) { c.UserID = "other" }, false},
		"JWT tenant":   {JWTGrant, func(c *config) { c.Domain = "acme.sb01" }, false},
		"kind":         {JWTGrant, func(c *config) { c.OrgID, c.Scopes, c.TokenURL = "customer", []string{"user"}, Acme+ExchangePath }, false},
	} {
		InBubble(t, name, func(t *testing.T) {
			m, _ := cached(t, tt.g)
			first := start(t, m)
			tt.change(&m.Cfg)
			Equal(t, "the same token", start(t, m) == first, tt.hit)
		})
	}
}

func TestCacheWorksWithTheLastGoodSecret(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		tenant := workfronttest.NewTenant(Answer("ok"))
		cfg := tenant.ServerToServerConfig()
		good, inVault := cfg.ClientSecret, "stale"
		cfg.TokenCache = new(drawer)
		cfg.Credentials = func(context.Context, workfrontauth.Config) (string, crypto.Signer, error) { return inVault, nil, nil }
		for range 5 {
			Get(Must(workfrontauth.NewClient(cfg))(t), cfg.BaseURL()).Want(t, 200)
		}
		Equal(t, "exchanges, one of them refused", tenant.Exchanges(), 2)

		cfg.ClientSecret, inVault = "", good
		client := Must(workfrontauth.NewClient(cfg))(t)
		Get(client, cfg.BaseURL()).Want(t, 200)
		inVault = "half written"
		tenant.RevokeSessions()
		Get(client, cfg.BaseURL()).Want(t, 200) // with the secret that opened the entry
	})
}

func TestDamagedEntryIsAMiss(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		m, d := cached(t, ServerGrant)
		first, good := start(t, m), d.data
		for i := range good {
			flipped := bytes.Clone(good)
			flipped[i] ^= 3 // at 0, that makes version 2
			for _, d.data = range [][]byte{flipped, good[:i]} {
				if start(t, m) == first {
					t.Fatalf("took an entry damaged at %d", i)
				}
			}
		}
	})
}

// A faultyCache does the same wrong thing on every call.
type faultyCache func() error

func (f faultyCache) Get(context.Context, string) ([]byte, error) { return nil, f() }
func (f faultyCache) Put(context.Context, string, []byte) error   { return f() }

func TestFaultyCacheFailsNoCall(t *testing.T) {
	for name, fault := range map[string]func(context.Context) error{
		"fails":  func(context.Context) error { return errors.New("down") },
		"panics": func(context.Context) error { panic("oops") },
		"exits":  func(context.Context) error { runtime.Goexit(); return nil },
		"hangs":  func(test context.Context) error { <-test.Done(); return nil },
	} {
		EachGrant(t, name, func(t *testing.T, g Grant) {
			m, began := g.Mock(t), time.Now()
			m.Cfg.TokenCache = faultyCache(func() error { return fault(t.Context()) })
			m.API = InTurn(Status(401), Status(502), Status(401), Status(502), Status(401), Status(200))
			Get(m.Client(), Acme).Want(t, 200)
			defer time.Sleep(time.Minute) // for the writes that nobody waits for
			Equal(t, "delayed by 4 s at most", time.Since(began) <= 4*time.Second, true)
			Contains(t, m.Log.String(), `WARN msg="workfrontauth: cannot write to Config.TokenCache`)
			Equal(t, "warns of the read", strings.Contains(m.Log.String(), "did not answer in time"), name == "hangs")
		})
	}
}

// This follows docs/cache-format.md, and uses none of the library's code. Entries like
// these are in users' stores: never change it, but add a test for a new version.
func TestFirstVersionEntryOpens(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		var identity []byte
		for _, s := range map[Grant][]string{
			ServerGrant: {"server-to-server", AdobeTokenURL, "client", "org@AdobeOrg", "AdobeID,openid"},
			JWTGrant:    {"jwt", Acme + ExchangePath, "client", "customer", "user"},
		}[g] {
			identity = append(binary.BigEndian.AppendUint32(identity, uint32(len(s))), s...)
		}
		id := sha256.Sum256(identity)
		key := Must(hkdf.Key(sha256.New, []byte(Secret), id[:], "workfrontauth token cache 1", 32))(t)
		nonce := []byte(rand.Text()[:12])
		plain := `{"access_token":"stored","token_type":"Bearer","expiry":"2000-01-01T00:50:00Z","lifetime":3600,"reply":{"wid":"w1"},"unknown":1}`
		entry := Must(cipher.NewGCM(Must(aes.NewCipher(key))(t)))(t).Seal(append([]byte{1}, nonce...), nonce, []byte(plain), []byte{1})

		m, dir := g.Mock(t), t.TempDir()
		WriteFile(t, filepath.Join(dir, fmt.Sprintf("workfrontauth-%x", id)), string(entry))
		m.Cfg.TokenCache = workfrontauth.DirCache(dir)
		token := Must(m.Source().Token())(t)
		Equal(t, "token", fmt.Sprintln(token.AccessToken, token.TokenType, time.Until(token.Expiry), token.ExpiresIn, token.Extra("wid")), "stored Bearer 50m0s 3600 w1\n")
	})
}

func TestDirCacheIsPrivate(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no such permissions")
	}
	for name, tt := range map[string]struct {
		before, after fs.FileMode
		other         bool
	}{
		"a new folder":         {0, 0o700, false},
		"an empty folder":      {0o755, 0o755, false},
		"a group's folder":     {0o770 | fs.ModeSetgid, 0o770, false},
		"a folder in use":      {0o755, 0o755, true},
		"a folder such as tmp": {0o777 | fs.ModeSticky, 0o777, false},
	} {
		dir := filepath.Join(t.TempDir(), "a", "b")
		if tt.before != 0 {
			Equal(t, "set-up", errors.Join(os.MkdirAll(dir, 0o700), os.Chmod(dir, tt.before)), nil)
		}
		if tt.other {
			WriteFile(t, filepath.Join(dir, "notes.txt"), "")
		}
		Equal(t, "error", workfrontauth.DirCache(dir).Put(t.Context(), "key", nil), nil)
		Equal(t, name, Must(os.Stat(dir))(t).Mode().Perm(), tt.after)
		Equal(t, "the file's mode", Must(os.Stat(filepath.Join(dir, "key")))(t).Mode(), 0o600)
	}
}

// A folder in the file's place stands in for a reader on Windows.
func TestDirCacheTriesARenameAgainBriefly(t *testing.T) {
	for blocked, stored := range map[time.Duration]bool{200 * time.Millisecond: true, time.Second: false} {
		InBubble(t, blocked.String(), func(t *testing.T) {
			dir, began := t.TempDir(), time.Now()
			Equal(t, "set-up", os.Mkdir(filepath.Join(dir, "key"), 0o700), nil)
			defer time.AfterFunc(blocked, func() { os.Remove(filepath.Join(dir, "key")) }).Stop()
			Equal(t, "stored", workfrontauth.DirCache(dir).Put(t.Context(), "key", nil) == nil, stored)
			Equal(t, "brief", time.Since(began) < time.Second/2, true)
			Equal(t, "files", len(Must(os.ReadDir(dir))(t)), 1)
		})
	}
}

// A folder in the file's place stands in for a writer on Windows.
func TestDirCacheTriesAReadAgainBriefly(t *testing.T) {
	for blocked, want := range map[time.Duration]string{200 * time.Millisecond: "entry", time.Second: ""} {
		InBubble(t, blocked.String(), func(t *testing.T) {
			dir, began := t.TempDir(), time.Now()
			cache, path := workfrontauth.DirCache(dir), filepath.Join(dir, "key")
			_, err := cache.Get(t.Context(), "key")
			Equal(t, "a miss, at once", errors.Is(err, fs.ErrNotExist) && time.Since(began) == 0, true)

			Equal(t, "set-up", os.Mkdir(path, 0o700), nil)
			defer time.AfterFunc(blocked, func() { os.Remove(path); WriteFile(t, path, "entry") }).Stop()
			data, err := cache.Get(t.Context(), "key")
			Equal(t, "entry", string(data), want)
			Equal(t, "failed", err != nil, want == "")
			Equal(t, "brief", time.Since(began) < time.Second/2, true)
		})
	}
}

func TestDirCacheReplacesAFileWhole(t *testing.T) {
	cache := workfrontauth.DirCache(t.TempDir())
	_, err := cache.Get(t.Context(), "key")
	Equal(t, "a miss", errors.Is(err, fs.ErrNotExist), true)
	Together(8, func(i int) {
		for range 30 {
			err := cache.Put(t.Context(), "key", bytes.Repeat([]byte{byte(i)}, 50_000))
			if runtime.GOOS != "windows" || !errors.As(err, new(*os.LinkError)) { // There, readers can keep a rename out.
				Equal(t, "error", err, nil)
			}
			data := Must(cache.Get(t.Context(), "key"))(t)
			Equal(t, "whole", len(data) == 50_000 && bytes.Count(data, data[:1]) == len(data), true)
		}
	})
	Equal(t, "files", len(Must(os.ReadDir(string(cache)))(t)), 1)

	for _, key := range []string{"", "..", "../key", "a/b"} {
		WantError(t, cache.Put(t.Context(), key, nil), "not a file name")
	}
	WantError(t, workfrontauth.DirCache("").Put(t.Context(), "key", nil), "names no folder")
}
