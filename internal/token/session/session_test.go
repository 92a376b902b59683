package session

import (
	"context"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/oauth2"

	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/internal/token/exchange"
	"github.com/workfrontauth/workfrontauth/internal/token/reply"
)

type countingGrant struct{ tokens int }

func (*countingGrant) NeedsKey() bool { return false }

func (g *countingGrant) Token(context.Context, *exchange.Endpoint, exchange.Credentials) (*reply.Token, error) {
	g.tokens++
	return &reply.Token{Access: "a", Seconds: 3600, Expiry: time.Now().Add(time.Hour)}, nil
}

func newHolder() (*Holder, *countingGrant) {
	grant := new(countingGrant)
	source := &exchange.Source{Grant: grant, Log: slog.New(slog.DiscardHandler)}
	source.Start("secret", nil)
	return &Holder{Source: source.TokenSource}, grant
}

// The clock cannot go back here, so the token is moved ahead in its place.
func TestTokenIsDroppedWhenTheClockIsSetBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, grant := newHolder()
		for ahead, tokens := range []int{1, 2} {
			s := Must(h.Get(t.Context()))(t)
			s.term = reply.TermOf(&oauth2.Token{ExpiresIn: 3600, Expiry: s.token.Expiry.AddDate(0, 0, 30*ahead)})
			Must(h.Get(t.Context()))(t)
			Equal(t, "tokens", grant.tokens, tokens)
		}
	})
}

// A token may expire between Reauth's choosing it and oauth2.Transport's asking for it.
func TestSessionNeverExchangesInline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, grant := newHolder()
		s, err := h.Get(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Until(s.term.End) + time.Second)
		if _, err := s.reuse.Token(); err != nil {
			t.Errorf("just after its retirement: %v", err)
		}
		time.Sleep(time.Minute)
		_, err = s.reuse.Token()
		if e := attempt.ErrorOf(err); !e.Unsent || e.Final || grant.tokens != 1 {
			t.Errorf("%d exchanges, and the error %#v", grant.tokens, e)
		}
	})
}
