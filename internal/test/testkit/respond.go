package testkit

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jarcoal/httpmock"
)

// TokenOf returns the token on a call, by either grant.
func TokenOf(req *http.Request) string {
	return req.Header.Get("sessionID") + strings.TrimPrefix(req.Header.Get("Authorization"), "Bearer ")
}

// Status answers with a code, the body "body" and pairs of header names and values.
func Status(code int, header ...string) httpmock.Responder {
	return func(req *http.Request) (*http.Response, error) {
		resp := httpmock.NewStringResponse(code, "body")
		resp.Request = req
		for i := 0; i < len(header); i += 2 {
			resp.Header.Set(header[i], header[i+1])
		}
		return resp, nil
	}
}

// Stalled answers with a code, and a body that gives nothing until it is closed.
func Stalled(code int) httpmock.Responder {
	return func(*http.Request) (*http.Response, error) {
		body, _ := io.Pipe()
		return &http.Response{StatusCode: code, Body: body}, nil
	}
}

// Hang never answers.
func Hang(req *http.Request) (*http.Response, error) {
	<-req.Context().Done()
	return nil, req.Context().Err()
}

// InTurn uses each responder once, and the last one from then on.
func InTurn(responders ...httpmock.Responder) httpmock.Responder {
	var n atomic.Int32
	return func(req *http.Request) (*http.Response, error) {
		return responders[min(int(n.Add(1)), len(responders))-1](req)
	}
}

// EchoSession answers with the request's session as the body.
func EchoSession(req *http.Request) (*http.Response, error) {
	return httpmock.NewStringResponse(http.StatusOK, TokenOf(req)), nil
}

// A RoundTripFunc is a function as an [http.RoundTripper].
type RoundTripFunc func(*http.Request) (*http.Response, error)

// RoundTrip calls f.
func (f RoundTripFunc) RoundTrip(req *http.Request) (*http.Response, error) { return f(req) }

// Slow answers as r does, after a delay.
func Slow(d time.Duration, r httpmock.Responder) httpmock.Responder {
	return func(req *http.Request) (*http.Response, error) {
		time.Sleep(d)
		return r(req)
	}
}

// EchoHeaders answers with the request's headers as the body.
func EchoHeaders(req *http.Request) (*http.Response, error) {
	return httpmock.NewStringResponse(http.StatusOK, fmt.Sprint(req.Header)), nil
}
