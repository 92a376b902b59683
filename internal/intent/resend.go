package intent

import (
	"io"
	"net/http"
	"strings"
)

// PreventResend changes req, a shallow copy of a write, so that net/http will
// not send it again by itself when a reused connection drops. net/http does
// that to any request that looks idempotent and whose body it can rewind.
func (in *Intent) PreventResend(req *http.Request) {
	// net/http looks for these under their canonical names only. In lower
	// case they mean the same on the wire.
	for _, name := range [...]string{"Idempotency-Key", "X-Idempotency-Key"} {
		if values, ok := req.Header[name]; ok {
			req.Header = req.Header.Clone()
			delete(req.Header, name)
			req.Header[strings.ToLower(name)] = values
		}
	}

	switch {
	case !in.safeVerb && req.Method != http.MethodTrace:
		// It looks like a write already.
	case hasBody(req):
		req.GetBody = nil
	case in.saysElse && !in.doubtful && req.Method != http.MethodHead:
		// The method parameter decides, so the verb is free.
		req.Method = http.MethodPost
	default:
		// Were Workfront to ignore a doubtful override, a POST would create
		// something. Keep the verb, and add a body that cannot be rewound.
		req.Body, req.GetBody = emptyBody{}, nil
	}
}

// emptyBody is [http.NoBody] in a form that net/http does not recognize.
type emptyBody struct{}

func (emptyBody) Read([]byte) (int, error) { return 0, io.EOF }
func (emptyBody) Close() error             { return nil }
