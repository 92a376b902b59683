package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/fault"
	"github.com/workfrontauth/workfrontauth/internal/origin"
)

// No error here quotes an argument, which may hold a secret.

// request returns the request that the arguments describe, and its body.
func (c *call) request(ctx context.Context, cfg workfrontauth.Config, target string, stdin io.Reader) (*http.Request, []byte, error) {
	u, err := resolve(cfg, target)
	if err != nil {
		return nil, nil, err
	}
	parts := make([][]byte, len(c.data))
	for i, data := range c.data {
		if parts[i], err = expand(ctx, "-d", data, stdin); err != nil {
			return nil, nil, err
		}
	}
	body, method := bytes.Join(parts, []byte("&")), http.MethodGet
	if c.data != nil {
		method = http.MethodPost
	}
	req, err := http.NewRequestWithContext(ctx, cmp.Or(c.method, method), u.String(), bytes.NewReader(body))
	if err != nil {
		return nil, nil, misuse("-X takes a method, such as PUT")
	}

	for _, value := range c.headers {
		lines, err := expand(ctx, "-H", value, stdin)
		if err != nil {
			return nil, nil, err
		}
		if err := addHeaders(req.Header, string(lines)); err != nil {
			return nil, nil, err
		}
	}
	if _, given := req.Header["Content-Type"]; !given && c.data != nil {
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		if first := firstByte(body); first == '{' || first == '[' {
			req.Header.Set("Content-Type", "application/json")
		}
	}
	return req, body, nil
}

// firstByte returns the first byte of data after any blanks and byte-order mark, or 0.
func firstByte(data []byte) byte {
	if data = bytes.TrimLeft(data, "\uFEFF \t\r\n"); len(data) > 0 {
		return data[0]
	}
	return 0
}

// resolve returns the URL that target stands for, if that gets the token.
func resolve(cfg workfrontauth.Config, target string) (*url.URL, error) {
	if strings.HasPrefix(target, "/") && !strings.HasPrefix(target, "//") {
		target = cfg.BaseURL() + target
	}
	address, query, _ := strings.Cut(target, "?")
	u, err := url.Parse(address)
	if err != nil || u.Host == "" || u.User != nil || strings.Contains(address, "#") {
		return nil, misuse("give a path that starts with one /, such as /attask/api/v22.0/project/count, or a URL with no user name and no fragment")
	}
	u.RawQuery = escape(query)

	isOn := func(host string) bool {
		o, err := origin.Parse(host)
		return err == nil && o.Contains(u)
	}
	switch isAdobes := slices.ContainsFunc(origin.SharedAPIs(), isOn); {
	case isOn(cfg.Domain), isAdobes && cfg.OrgID != "":
		return u, nil
	case isAdobes:
		return nil, misuse("the Approvals and MCP hosts take only a Server-to-Server credential (see docs/migration.md)")
	}
	return nil, misuse("the URL is not on the tenant, which is " + cfg.BaseURL() + "; give the path alone, or check WORKFRONT_DOMAIN")
}

// needsEscape matches an escape, or a character that a query should not have bare.
var needsEscape = regexp.MustCompile(`%[[:xdigit:]]{2}|[^\w.~!$&()*+,/:=?@-]`)

// escape returns a query as it was typed, with what cannot stand in a URL
// escaped. That includes a #, which would otherwise cut a value short.
func escape(query string) string {
	return needsEscape.ReplaceAllStringFunc(query, func(s string) string {
		if len(s) == 3 && s[0] == '%' {
			return s
		}
		return strings.ReplaceAll(url.QueryEscape(s), "+", "%20")
	})
}

// expand returns the value of a flag, or for @name the contents of that file.
func expand(ctx context.Context, flag, value string, stdin io.Reader) ([]byte, error) {
	name, isFile := strings.CutPrefix(value, "@")
	if !isFile {
		return []byte(value), nil
	}
	data, err := fault.Within(ctx, func() ([]byte, error) { // a pipe may never end
		if name == "-" {
			return io.ReadAll(stdin)
		}
		return os.ReadFile(name)
	})
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, misuse(fmt.Sprintf("cannot read the file for %s: %v; give its path after the @", flag, pathErr.Err))
	} else if err != nil {
		return nil, fmt.Errorf("reading the input for %s: %w; nothing was sent", flag, err)
	}
	return data, nil
}

// addHeaders adds a header for each line. As in curl, "Name:" leaves a header
// out, and "Name;" sends an empty one.
func addHeaders(h http.Header, lines string) error {
	for line := range strings.Lines(lines) {
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		name, value, hasColon := strings.Cut(line, ":")
		isEmpty := !hasColon && strings.HasSuffix(name, ";")
		if isEmpty {
			name = strings.TrimSuffix(name, ";")
		}
		switch value = strings.TrimSpace(value); {
		case !hasColon && !isEmpty, !httpguts.ValidHeaderFieldName(name), !httpguts.ValidHeaderFieldValue(value):
			return misuse("-H takes a header, as in 'Name: value'")
		case strings.EqualFold(name, "Host"):
			return misuse("-H cannot set Host, which could take the token to another site; set WORKFRONT_DOMAIN")
		case value == "" && !isEmpty:
			h[http.CanonicalHeaderKey(name)] = nil
		default:
			h.Add(name, value)
		}
	}
	return nil
}
