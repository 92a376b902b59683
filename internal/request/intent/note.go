package intent

import (
	"context"
	"net/http"
)

type noteKey struct{}

// Note returns req with in as a note, if a later step needs it. The form is gone
// by the time that a redirect is followed, or that a write in doubt is reported.
func Note(req *http.Request, in Intent) *http.Request {
	if !in.Credential && in.Overrides == nil {
		return req
	}
	return req.WithContext(context.WithValue(req.Context(), noteKey{}, in))
}

// Noted returns the note on req, or the zero Intent if it has none.
func Noted(req *http.Request) Intent {
	in, _ := req.Context().Value(noteKey{}).(Intent)
	return in
}

// OfSent inspects a request that has been sent, for the credential that it had.
func OfSent(req *http.Request) Intent {
	if in := Noted(req); in.Credential {
		return in
	}
	return Of(req)
}
