package workfrontauth_test

import (
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/workfrontauth/workfrontauth"
)

func TestStatsCount(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.exchange = inTurn(status(503), m.exchange)
		m.api = inTurn(status(401), status(502), status(429), status(200))
		transport := m.transport()
		equal(t, "at first", transport.Stats(), workfrontauth.Stats{})

		client := &http.Client{Transport: transport.Wrap(m.cfg.Base)}
		get(client, acme).want(t, 200)
		get(client, "https://example.com").want(t, 200)
		get(client, acme+"?apiKey=own").want(t, 200)
		want := workfrontauth.Stats{Calls: 1, Retries: 3, Throttled: 1, Exchanges: 3, FailedExchanges: 1, Limit: 1}
		equal(t, "after a call", transport.Stats(), want)

		time.Sleep(time.Minute)
		equal(t, "the limit, once dropped", transport.Stats().Limit, 0)
	})
}

func TestStatsShowTheQueue(t *testing.T) {
	eachGrant(t, "", func(t *testing.T, g grant) {
		m := g.mock()
		m.cfg.MaxConcurrent, m.api = 2, slow(10*time.Second, status(200))
		transport := m.transport()
		for range 5 {
			go get(&http.Client{Transport: transport}, acme)
		}
		time.Sleep(time.Second)
		equal(t, "meanwhile", transport.Stats(),
			workfrontauth.Stats{Calls: 5, Exchanges: 1, InFlight: 2, Queued: 3, Limit: 2, WaitDuration: 3 * time.Second})
		time.Sleep(time.Minute)
		synctest.Wait()
		equal(t, "afterwards", transport.Stats(), workfrontauth.Stats{Calls: 5, Exchanges: 1, Limit: 2, WaitDuration: 40 * time.Second})
	})
}
