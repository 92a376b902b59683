package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/variables"
)

// token prints a token, or the header lines that carry it. If fresh is set, the
// token does not come from the cache.
func token(ctx context.Context, asHeaders, fresh bool, stdout, stderr io.Writer) error {
	cfg, err := variables.Config()
	if err != nil {
		return err
	}
	cache := watchCache(&cfg, fresh)
	transport, err := workfrontauth.NewTransport(cfg)
	if err != nil {
		return err
	}
	t, err := transport.TokenSource().TokenContext(ctx)
	if err != nil {
		return err
	}
	for _, note := range cache.notes() {
		fmt.Fprintln(stderr, "workfront-auth:", note)
	}
	if fresh && cfg.TokenCache == nil {
		fmt.Fprintln(stderr, "workfront-auth: no cache was replaced, as WORKFRONT_TOKEN_CACHE_DIR is not set; set it to the folder that your job uses")
	}
	text := t.AccessToken + "\n"
	if asHeaders {
		if text, err = headerLines(ctx, transport, cfg.BaseURL()); err != nil {
			return err
		}
	} else if cfg.OrgID != "" {
		fmt.Fprintln(stderr, `workfront-auth: this is a Bearer token, which a sessionID header may not take; "token -headers" prints the right headers`)
	}
	_, err = io.WriteString(stdout, text)
	return err
}

// headerLines returns the headers that transport puts on a call to url.
func headerLines(ctx context.Context, transport *workfrontauth.Transport, url string) (lines string, err error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return "", err
	}
	resp, err := transport.Wrap(mirror{}).RoundTrip(req)
	if err != nil {
		return "", err
	}
	defer resp.Body.Close()
	for _, name := range slices.Sorted(maps.Keys(resp.Header)) {
		lines += fmt.Sprintf("%s: %s\n", cmp.Or(adobeSpellings[name], name), resp.Header.Get(name))
	}
	return lines, nil
}

// adobeSpellings has the names that Adobe's guides spell in another way than Go does.
var adobeSpellings = map[string]string{"Sessionid": "sessionID", "X-Api-Key": "x-api-key", "X-Gw-Ims-Org-Id": "x-gw-ims-org-id"}

// A mirror sends nothing, and answers with the request's own headers.
type mirror struct{}

func (mirror) RoundTrip(req *http.Request) (*http.Response, error) {
	return &http.Response{StatusCode: http.StatusOK, Header: req.Header, Body: http.NoBody}, nil
}
