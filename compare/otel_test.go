package main

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/workfrontauth/workfrontauth"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func TestOTelAsBase(t *testing.T) {
	recorder := tracetest.NewSpanRecorder()
	provider := trace.NewTracerProvider(trace.WithSpanProcessor(recorder))
	tenant := workfronttest.NewServer(emptyData)
	defer tenant.Close()

	cfg := tenant.Config()
	secrets := []string{cfg.ClientSecret, "eyJ"}
	traced := otelhttp.NewTransport(cfg.Base, otelhttp.WithTracerProvider(provider))
	cfg.Base = roundTripFunc(func(req *http.Request) (*http.Response, error) {
		secrets = append(secrets, req.Header.Values("sessionID")...)
		return traced.RoundTrip(req)
	})
	tenant.FailCalls(workfronttest.Fault{Status: http.StatusBadGateway}, workfronttest.Fault{Status: http.StatusUnauthorized})

	ctx, caller := provider.Tracer("test").Start(t.Context(), "caller")
	if !succeeds(Must(workfrontauth.NewClient(cfg))(t), Must(http.NewRequestWithContext(ctx, http.MethodGet, cfg.BaseURL()+"/proj", nil))(t)) {
		t.Fatal("the call failed")
	}

	var got []string
	for _, span := range recorder.Ended() {
		attrs := attribute.NewSet(span.Attributes()...)
		full, _ := attrs.Value("url.full")
		status, _ := attrs.Value("http.response.status_code")
		got = append(got, fmt.Sprint(Must(url.Parse(full.AsString()))(t).Path, " ", status.AsInt64()))
		if !span.Parent().Equal(caller.SpanContext()) {
			t.Errorf("%s is not under the caller's span", full.AsString())
		}
		recorded := fmt.Sprint(span.Name(), attrs.Encoded(attribute.DefaultEncoder()), span.Events(), span.Status())
		if slices.ContainsFunc(secrets, func(s string) bool { return strings.Contains(recorded, s) }) {
			t.Errorf("a secret shows in %s", recorded)
		}
	}
	want := []string{exchangePath + " 200", "/proj 502", "/proj 401", exchangePath + " 200", "/proj 200"}
	if !slices.Equal(got, want) {
		t.Errorf("spans are %q, want %q", got, want)
	}
}
