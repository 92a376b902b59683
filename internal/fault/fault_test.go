package fault_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/workfrontauth/workfrontauth/internal/fault"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func TestWrappedErrorKeepsItsNature(t *testing.T) {
	for _, tt := range []struct {
		cause              error
		timeout, temporary bool
	}{
		{io.EOF, false, false},
		{&net.DNSError{}, false, false},
		{&net.DNSError{IsTemporary: true}, false, true},
		{&net.DNSError{IsTimeout: true}, true, true},
		{errors.Join(&net.DNSError{}, context.DeadlineExceeded), true, false},
	} {
		for _, err := range []error{fault.Errorf("x: %w", tt.cause), fault.Reword(tt.cause, "x"), fault.NotApplied(tt.cause)} {
			Equal(t, err.Error()+": matches its cause", errors.Is(err, tt.cause), true)
			Equal(t, err.Error()+": a timeout", os.IsTimeout(err), tt.timeout)
			Equal(t, err.Error()+": temporary", err.(interface{ Temporary() bool }).Temporary(), tt.temporary)
		}
	}
}

func TestRewordedErrorNeverShowsItsCause(t *testing.T) {
	err := fault.Reword(errors.New("secret"), "safe")
	Omits(t, fmt.Sprintf("%v %+v %#v", err, err, err), "secret")
}

func TestWhoSaysThatACallWasNotApplied(t *testing.T) {
	refusal := fmt.Errorf("shutting down: %w", fault.ErrNotApplied)
	for name, tt := range map[string]struct {
		err                          error
		matches, verdict, saysUnsent bool
	}{
		"nobody":                      {io.EOF, false, false, false},
		"Base":                        {refusal, true, false, true},
		"the library":                 {fault.NotApplied(io.EOF), true, true, false},
		"the library, after Base":     {fault.NotApplied(refusal), true, true, false},
		"the library, of a past call": {fmt.Errorf("audit: %w", fault.NotApplied(io.EOF)), true, true, false},
	} {
		Equal(t, name+": matches", errors.Is(tt.err, fault.ErrNotApplied), tt.matches)
		Equal(t, name+": HasVerdict", fault.HasVerdict(tt.err), tt.verdict)
		Equal(t, name+": SaysUnsent", fault.SaysUnsent(tt.err), tt.saysUnsent)
		Equal(t, name+": matches once it is in doubt", errors.Is(fault.Doubtful(tt.err), fault.ErrNotApplied), false)
	}
}

func TestVerdictIsStatedOnce(t *testing.T) {
	for _, cause := range []error{io.EOF, fault.ErrNotApplied} {
		Equal(t, "statements", strings.Count(fault.NotApplied(cause).Error(), "not applied"), 1)
	}
}

func TestDoubtHidesNothingButTheVerdict(t *testing.T) {
	Equal(t, "an error with no verdict", fault.Doubtful(io.EOF), io.EOF)

	cause := &net.DNSError{IsTimeout: true}
	err := fault.Doubtful(fault.NotApplied(cause))
	Equal(t, "matches its cause", errors.Is(err, cause) && errors.As(err, new(*net.DNSError)) && os.IsTimeout(err), true)
	Equal(t, "matches another error", errors.Is(err, io.EOF), false)
}

func TestEndedMatchesTheContextsErrorAndItsCause(t *testing.T) {
	Equal(t, "before the end", fault.Ended(t.Context()), nil)

	ctx, cancel := context.WithCancelCause(t.Context())
	cancel(nil)
	Equal(t, "with no cause", fault.Ended(ctx), context.Canceled)

	ctx, cancel = context.WithCancelCause(t.Context())
	cancel(io.EOF)
	last := errors.New("status 429")
	for _, err := range []error{fault.Ended(ctx), fault.Waiting(ctx, "a slot", nil), fault.Waiting(ctx, "a slot", last)} {
		Equal(t, err.Error()+": matches both", errors.Is(err, context.Canceled) && errors.Is(err, io.EOF), true)
		Equal(t, err.Error()+": matches the last failure", errors.Is(err, last), false)
	}
	WantError(t, fault.Waiting(ctx, "a slot", last), "a slot", "status 429")
}

func TestUsersCodeCannotCrashOrHangItsCaller(t *testing.T) {
	for want, f := range map[string]func() (int, error){
		"1 <nil>":          func() (int, error) { return 1, nil },
		"1 EOF":            func() (int, error) { return 1, io.EOF },
		"0 panic: oops":    func() (int, error) { panic("oops") },
		"0 its goroutine":  func() (int, error) { runtime.Goexit(); return 1, nil },
		"0 no answer in t": func() (int, error) { time.Sleep(time.Minute); return 1, nil },
	} {
		InBubble(t, want, func(t *testing.T) {
			defer time.Sleep(time.Minute)
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			Contains(t, fmt.Sprint(fault.Within(ctx, f)), want)
		})
	}
}
