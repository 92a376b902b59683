package replay_test

import (
	"errors"
	"io"
	"net/http"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"

	"github.com/workfrontauth/workfrontauth/internal/request/replay"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

// keep calls next with what a Keeper makes of a write that has this body.
func keep(t *testing.T, body io.Reader, next func(*http.Request)) {
	k := replay.Keeper{Limit: MiB, Next: RoundTripFunc(func(req *http.Request) (*http.Response, error) {
		next(req)
		return Status(200)(req)
	})}
	Must(k.RoundTrip(Request(t.Context(), t, http.MethodPost, Acme, body)))(t)
}

func TestBodyIsKeptUpToOneMiB(t *testing.T) {
	for size, want := range map[int]error{1: nil, MiB: nil, MiB + 1: replay.ErrTooLarge} {
		for _, readFirst := range []int{0, size / 2, size} {
			payload := strings.Repeat("0123456", size/7+1)[:size]
			keep(t, io.MultiReader(strings.NewReader(payload)), func(req *http.Request) {
				start := Must(io.ReadAll(io.LimitReader(req.Body, int64(readFirst))))(t)
				if err := replay.Check(req); !errors.Is(err, want) {
					t.Errorf("%d bytes: %v", size, err)
				} else if err == nil {
					again := Must(io.ReadAll(Must(replay.Again(req))(t).Body))(t)
					Equal(t, "the copy is whole", string(again) == payload, true)
				}
				Equal(t, "the first sending is whole", string(start)+string(Must(io.ReadAll(req.Body))(t)) == payload, true)
			})
		}
	}
}

func TestBodyWithGetBodyIsNotCopied(t *testing.T) {
	body := strings.NewReader("x")
	keep(t, body, func(req *http.Request) { Equal(t, "body", req.Body, io.NopCloser(body)) })
}

func TestBodyThatHasEndedNeedsNoBufferToBeSentAgain(t *testing.T) {
	keep(t, io.MultiReader(strings.NewReader("small")), func(req *http.Request) {
		Must(io.ReadAll(req.Body))(t)
		const times = 100
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for range times {
			Must(replay.Rewind(req))(t)
		}
		runtime.ReadMemStats(&after)
		if each := (after.TotalAlloc - before.TotalAlloc) / times; each > 8<<10 {
			t.Errorf("each allocates %d bytes", each)
		}
	})
}

func TestPartOfABodyIsNeverReplayed(t *testing.T) {
	keep(t, io.MultiReader(strings.NewReader("half"), iotest.ErrReader(io.ErrClosedPipe)), func(req *http.Request) {
		Equal(t, "the body's error", errors.Is(replay.Check(req), io.ErrClosedPipe), true)
	})
}

func TestSourceIsClosedOnceBothAreDone(t *testing.T) {
	Bubble(t, func(t *testing.T) {
		body := &TrackedBody{Reader: strings.NewReader("x")}
		keep(t, body, func(req *http.Request) {
			req.Body.Close()
			synctest.Wait()
			Equal(t, "closings while a replay may come", body.Closed.Load(), 0)
		})
		synctest.Wait()
		Equal(t, "closings", body.Closed.Load(), 1)
	})
}

// A server may answer before it has had the whole body.
func TestBodyThatIsStillBeingSentSurvivesTheEndOfItsCall(t *testing.T) {
	for _, tt := range []struct {
		name              string
		readAhead, closed bool
		rest              string
		err               error
	}{
		{"as it comes", false, false, "cdef", nil},
		{"after it was read for a retry", true, false, "cdef", nil},
		{"after that, and a Close", true, true, "", http.ErrBodyReadAfterClose},
	} {
		var sent *http.Request
		keep(t, io.MultiReader(strings.NewReader("abcdef")), func(req *http.Request) {
			sent = req
			Must(io.ReadFull(req.Body, make([]byte, 2)))(t)
			if tt.readAhead {
				Equal(t, "Check", replay.Check(req), nil)
			}
			if tt.closed {
				req.Body.Close()
			}
		})
		_, err := sent.Body.Read(nil)
		Equal(t, tt.name+": an empty Read's error", err, tt.err)
		rest, err := io.ReadAll(sent.Body)
		Equal(t, tt.name+": the rest", string(rest), tt.rest)
		Equal(t, tt.name+": error", err, tt.err)
		Equal(t, tt.name+": has a copy", replay.Check(sent) == nil, false)
	}
}

func TestClosedBodyNeverSeemsWhole(t *testing.T) {
	Equal(t, "an open one", iotest.TestReader(replay.NewBody([]byte("abc")), []byte("abc")), nil)
	body := replay.NewBody([]byte("abc"))
	body.Close()
	_, err := io.ReadAll(body)
	Equal(t, "error", err, http.ErrBodyReadAfterClose)
}

func TestShelvedBodyIsWholeOrEndsInAnError(t *testing.T) {
	for size, want := range map[int]error{100: nil, MiB: io.ErrUnexpectedEOF} {
		synctest.Test(t, func(t *testing.T) {
			body := &TrackedBody{Reader: strings.NewReader(strings.Repeat("x", size))}
			resp := &http.Response{Body: body}
			replay.BufferResponse(t.Context(), resp)
			Equal(t, "closings", body.Closed.Load(), 1)
			if kept, err := io.ReadAll(resp.Body); !errors.Is(err, want) || err == nil && len(kept) != size {
				t.Errorf("kept %d of %d bytes: %v", len(kept), size, err)
			}
		})
	}
}
