package reply

import (
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"

	"golang.org/x/oauth2"
)

const (
	defaultLifetime = 15 * time.Minute

	// maxMargin is the most by which a token is retired early.
	maxMargin = 10 * time.Second

	// maxSkew is how far apart the clocks of machines that share a token may be.
	maxSkew = 5 * time.Minute
)

// A Token is what a successful reply holds.
type Token struct {
	Access  string
	Type    string // one word
	Seconds int64  // its whole lifetime
	Expiry  time.Time
	Fields  map[string]json.RawMessage // all the fields of the reply
}

// Parse returns the token in body, as issued at the given time, or nil if
// there is none that a header can carry.
func Parse(body []byte, issued time.Time, maxLifetime time.Duration) *Token {
	fields := object(body)
	access := strings.TrimSpace(text(fields["access_token"]))
	if access == "" || strings.ContainsFunc(access, unicode.IsControl) {
		return nil
	}
	life := lifetime(fields["expires_in"], maxLifetime)
	return &Token{
		Access:  access,
		Type:    strings.ReplaceAll(text(fields["token_type"]), " ", ""),
		Seconds: int64(life / time.Second),
		// Round(0) leaves only the wall clock, which runs on during a suspend.
		Expiry: issued.Round(0).Add(life),
		Fields: fields,
	}
}

func lifetime(expiresIn json.RawMessage, maxLifetime time.Duration) time.Duration {
	// On an error ParseFloat returns 0, or an infinity for a number out of range.
	seconds, _ := strconv.ParseFloat(strings.Trim(string(expiresIn), `" `), 64)
	if math.IsNaN(seconds) || seconds < 1 {
		return defaultLifetime
	}
	return time.Duration(min(seconds, maxLifetime.Seconds()) * float64(time.Second))
}

// OAuth2 returns t as users get it.
func (t *Token) OAuth2() *oauth2.Token {
	extra := make(map[string]any, len(t.Fields)) // the type that Token.Extra reads
	for name, raw := range t.Fields {
		var value any
		if json.Unmarshal(raw, &value) == nil {
			extra[name] = value
		}
	}
	token := &oauth2.Token{AccessToken: t.Access, TokenType: t.Type, ExpiresIn: t.Seconds, Expiry: t.Expiry}
	return token.WithExtra(extra)
}

// Age returns how long ago token was issued.
func Age(token *oauth2.Token) time.Duration {
	return time.Duration(token.ExpiresIn)*time.Second - time.Until(token.Expiry)
}

// A Term is the time in which a token is used.
type Term struct {
	Start time.Time // before it, the token must be from a clock that was wrong
	Renew time.Time // after three quarters of its lifetime
	End   time.Time // a margin before its expiry
}

// TermOf returns the Term of token.
func TermOf(token *oauth2.Token) Term {
	lifetime := time.Duration(token.ExpiresIn) * time.Second
	return Term{
		Start: token.Expiry.Add(-lifetime - maxSkew),
		Renew: token.Expiry.Add(-lifetime / 4),
		End:   token.Expiry.Add(-min(lifetime/10, maxMargin)),
	}
}

// IsNow reports whether the token may be used.
func (t Term) IsNow() bool {
	now := time.Now()
	return !now.Before(t.Start) && !now.After(t.End)
}

// IsDue reports whether the token should be replaced.
func (t Term) IsDue() bool {
	now := time.Now()
	return now.Before(t.Start) || now.After(t.Renew)
}
