// Package replay lets a request's body be sent more than once without holding
// back its first sending.
package replay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/redact"
)

const (
	// DefaultLimit is the size of the largest body that is copied, unless the user raises it.
	DefaultLimit = 1 << 20

	// maxEndWait is how long a body's source may take to end once its attempt
	// is over. A pipe may be waiting for the very response that is held up.
	maxEndWait = 5 * time.Second
)

// ErrTooLarge means that a body was too large to keep.
var ErrTooLarge = errors.New("the request body is too large to copy")

// HasBody reports whether req has a body.
func HasBody(req *http.Request) bool {
	return req.Body != nil && req.Body != http.NoBody
}

// A Keeper is the layer that gives a request a GetBody if it needs one, by keeping a
// copy of its body as that is sent. If the request has a GetBody and states no length,
// the Keeper makes sure that a spent reader from there does not pass for an empty body.
type Keeper struct {
	Limit int64 // the size of the largest body that is copied

	// Reads is whether the requests are reads. A read's copy outlives RoundTrip,
	// since it is sent again if the response breaks off.
	Reads bool

	Next http.RoundTripper
}

// RoundTrip implements [http.RoundTripper].
func (k *Keeper) RoundTrip(req *http.Request) (*http.Response, error) {
	if HasBody(req) && req.GetBody != nil && req.ContentLength <= 0 {
		return k.Next.RoundTrip(guardAgainstSpent(req))
	}
	if !HasBody(req) || req.GetBody != nil || req.ContentLength > k.Limit {
		return k.Next.RoundTrip(req)
	}
	r := newRecorder(req.Body, k.Limit)
	if !k.Reads {
		defer r.free()
	}
	defer r.release()

	out, ctx := new(*req), req.Context()
	out.Body = r
	out.GetBody = func() (io.ReadCloser, error) {
		data, err := r.whole(ctx)
		if err != nil {
			return nil, err
		}
		return NewBody(data...), nil
	}
	return k.Next.RoundTrip(out)
}

// Check reports why the body of req, which has been sent, cannot be sent again.
// It leaves the user's GetBody alone.
func Check(req *http.Request) (err error) {
	if r, ok := req.Body.(*recorder); ok {
		_, err = r.whole(req.Context())
	} else if HasBody(req) && req.GetBody == nil {
		err = ErrTooLarge
	}
	return err
}

// LogNoReplay warns that a call ends because its body cannot be sent again.
func LogNoReplay(ctx context.Context, log *slog.Logger, reason error, about ...slog.Attr) {
	if ctx.Err() != nil { // its caller has given up, which is the real reason
		return
	}
	log.LogAttrs(ctx, slog.LevelWarn, "workfrontauth: not retrying, as the request body cannot be sent again; give the request a GetBody, or raise Config.MaxBodyCopy if the body is too large",
		append(about, slog.String("reason", redact.Queries(reason.Error())))...)
}

// Again returns a shallow copy of req, which has passed [Check], with an
// unread body.
func Again(req *http.Request) (again *http.Request, err error) {
	again = new(*req)
	if HasBody(req) {
		if again.Body, err = req.GetBody(); err != nil {
			return nil, fmt.Errorf("getting the request body again: %w", err)
		}
	}
	return again, nil
}

// Rewind is [Check] and then [Again], for a caller that does not wait between them.
func Rewind(req *http.Request) (*http.Request, error) {
	if err := Check(req); err != nil {
		return nil, err
	}
	return Again(req)
}
