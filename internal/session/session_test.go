package session

import (
	"context"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/attempt"
	"github.com/workfrontauth/workfrontauth/internal/exchange"
	"github.com/workfrontauth/workfrontauth/internal/reply"
)

type countingGrant struct{ tokens int }

func (*countingGrant) NeedsKey() bool { return false }

func (g *countingGrant) Token(context.Context, *exchange.Endpoint, exchange.Credentials) (*reply.Token, error) {
	g.tokens++
	return &reply.Token{Access: "a", Seconds: 3600, Expiry: time.Now().Add(time.Hour)}, nil
}

// A token may expire between Reauth's choosing it and oauth2.Transport's asking for it.
func TestCacheNeverExchangesInline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		grant := new(countingGrant)
		source := &exchange.Source{Grant: grant, Log: slog.New(slog.DiscardHandler)}
		source.Start("secret", nil)
		c := Cache{Source: source.TokenSource}
		s, err := c.Get(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Until(s.retireAt) + time.Second)
		if _, err := s.cache.Token(); err != nil {
			t.Errorf("just after its retirement: %v", err)
		}
		time.Sleep(time.Minute)
		_, err = s.cache.Token()
		if e := attempt.ErrorOf(err); !e.Unsent || e.Final || grant.tokens != 1 {
			t.Errorf("%d exchanges, and the error %#v", grant.tokens, e)
		}
	})
}
