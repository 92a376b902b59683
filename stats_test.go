package workfrontauth_test

import (
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/testkit"
	. "github.com/workfrontauth/workfrontauth/internal/testmock"
)

func TestStatsCount(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Exchange = InTurn(Status(503), m.Exchange)
		m.API = InTurn(Status(401), Status(502), Status(429), Status(429), Status(200))
		transport := m.Transport()
		Equal(t, "at first", transport.Stats(), workfrontauth.Stats{})

		client := &http.Client{Transport: transport.Wrap(m.Cfg.Base)}
		Get(client, Acme).Want(t, 200)
		Get(client, "https://example.com").Want(t, 200)
		Get(client, Acme+"?apiKey=own").Want(t, 200)
		want := workfrontauth.Stats{Calls: 1, Retries: 4, Throttled: 2, Unauthorized: 1, Exchanges: 3, FailedExchanges: 1, Limit: 1}
		got := transport.Stats()
		want.WaitDuration = got.WaitDuration // a jittered pause
		Equal(t, "after a call", got, want)

		time.Sleep(time.Minute)
		Equal(t, "the limit, once dropped", transport.Stats().Limit, 0)
	})
}

func TestStatsShowTheQueue(t *testing.T) {
	EachGrant(t, "", func(t *testing.T, g Grant) {
		m := g.Mock(t)
		m.Cfg.MaxConcurrent, m.API = 2, Slow(10*time.Second, Status(200))
		transport := m.Transport()
		for range 5 {
			go Get(&http.Client{Transport: transport}, Acme)
		}
		time.Sleep(time.Second)
		Equal(t, "meanwhile", transport.Stats(),
			workfrontauth.Stats{Calls: 5, Exchanges: 1, InFlight: 2, Queued: 3, Limit: 2, WaitDuration: 3 * time.Second})
		time.Sleep(time.Minute)
		synctest.Wait()
		Equal(t, "afterwards", transport.Stats(), workfrontauth.Stats{Calls: 5, Exchanges: 1, Limit: 2, WaitDuration: 40 * time.Second})
	})
}

func TestStatsAddUpTheAPIsUnderOneCeiling(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		m := ServerGrant.Mock(t)
		m.Cfg.MaxConcurrent, m.API = 2, Slow(10*time.Second, Status(200))
		transport := m.Transport()
		for _, url := range []string{Core, Core, Core, Acme + "/maestro/api", Acme + "/maestro/api"} {
			go Get(&http.Client{Transport: transport}, url)
		}
		time.Sleep(time.Second)
		Equal(t, "meanwhile", transport.Stats(),
			workfrontauth.Stats{Calls: 5, Exchanges: 1, InFlight: 2, Queued: 3, Limit: 2, WaitDuration: 3 * time.Second})
		time.Sleep(time.Minute)
	})
}
