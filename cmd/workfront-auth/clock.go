package main

import (
	"fmt"
	"net/http"
	"sync/atomic"
	"time"
)

// A tenantClock is a RoundTripper that notes the tenant's time from its answers.
type tenantClock struct {
	next   http.RoundTripper
	offset atomic.Pointer[time.Duration] // our time minus the tenant's, or nil
}

func (c *tenantClock) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := c.next.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	if date, err := http.ParseTime(resp.Header.Get("Date")); err == nil {
		c.offset.Store(new(time.Since(date).Round(time.Second)))
	}
	return resp, nil
}

// describe says in words how this machine's clock differs from the tenant's.
func (c *tenantClock) describe() string {
	const noise = 2 * time.Second // Date has whole seconds, and takes time to arrive
	switch offset := c.offset.Load(); {
	case offset == nil:
		return "the tenant did not tell its time"
	case *offset > noise:
		return fmt.Sprintf("this clock is %v ahead of the tenant's", *offset)
	case *offset < -noise:
		return fmt.Sprintf("this clock is %v behind the tenant's", -*offset)
	}
	return "the clocks agree"
}
