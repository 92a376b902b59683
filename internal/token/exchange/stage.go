package exchange

import (
	"context"
	"crypto/tls"
	"net/http/httptrace"
	"net/url"
	"sync"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/layer/delivery"
	"github.com/workfrontauth/workfrontauth/internal/redact"
)

// These say what did not come. None names a host, which net/http may have made
// from a part of a proxy's login.
const (
	noLookup     = "the DNS lookup did not finish in time"
	noConnection = "no connection was made in time"
	noHandshake  = "the TLS handshake did not finish in time"
	noAnswer     = "no answer in time"

	signing = "signing the JWT with Config.Key"
)

// A stage is how far an attempt has got. The zero stage is waiting for its form.
type stage struct {
	mu        sync.Mutex // guards the rest
	missing   string
	connected bool // A dial may go on after the request has taken another connection.
}

// follow returns the context under which to send the attempt's request.
func (s *stage) follow(ctx context.Context) context.Context {
	s.set(noAnswer, false) // A mock fires no hook.
	return httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GetConn:           func(string) { s.set(noConnection, false) },
		DNSStart:          func(httptrace.DNSStartInfo) { s.dialing(noLookup, nil) },
		DNSDone:           func(info httptrace.DNSDoneInfo) { s.dialing(noConnection, info.Err) },
		TLSHandshakeStart: func() { s.dialing(noHandshake, nil) },
		TLSHandshakeDone:  func(_ tls.ConnectionState, err error) { s.dialing(noConnection, err) }, // It may have been with a proxy.
		GotConn:           func(httptrace.GotConnInfo) { s.set(noAnswer, true) },
	})
}

func (s *stage) set(missing string, connected bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.missing, s.connected = missing, connected
}

// dialing moves on to the next step of a dial, unless the last one has failed.
func (s *stage) dialing(missing string, failure error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.connected && failure == nil {
		s.missing = missing
	}
}

// timeout returns the error of an attempt at u that has run out of time now.
func (s *stage) timeout(u *url.URL) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.missing == "" {
		return fault.Errorf("%s: %s: %w", signing, noAnswer, context.DeadlineExceeded)
	}
	return postError(u, delivery.AdviseOnLogin(fault.Errorf("%s: %w", s.missing, context.DeadlineExceeded)))
}

func postError(u *url.URL, err error) error {
	return fault.Errorf("POST %s: %w", redact.Queries(u.String()), err)
}
