package doubt_test

import (
	"errors"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth/internal/layer/doubt"
	"github.com/workfrontauth/workfrontauth/internal/request/attempt"
	"github.com/workfrontauth/workfrontauth/internal/request/intent"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

// send returns the count and the log after req has got its answer.
func send(req *http.Request, answer httpmock.Responder) (int64, string) {
	var log SyncBuffer
	layer := doubt.Transport{Count: new(atomic.Int64), Log: slog.New(slog.NewTextHandler(&log, nil)), Next: RoundTripFunc(answer)}
	_, _ = layer.RoundTrip(req)
	return layer.Count.Load(), log.String()
}

func TestWhichWriteIsInDoubt(t *testing.T) {
	unsent := httpmock.NewErrorResponder(attempt.Error{Err: io.EOF, Unsent: true})
	for name, tt := range map[string]struct {
		answer   httpmock.Responder
		redirect *http.Response
		doubts   int
	}{
		"a 200":                        {Status(200), nil, 0},
		"a 499":                        {Status(499), nil, 0},
		"a 500":                        {Status(500), nil, 1},
		"a lost connection":            {httpmock.NewErrorResponder(io.EOF), nil, 1},
		"never sent":                   {unsent, nil, 0},
		"never sent, after a redirect": {unsent, new(http.Response), 1},
	} {
		req := Request(t.Context(), t, http.MethodPost, Core, nil)
		req.Response = tt.redirect
		count, log := send(req, tt.answer)
		Equal(t, name+": count", int(count), tt.doubts)
		Equal(t, name+": warnings", strings.Count(log, "level=WARN"), tt.doubts)
	}
}

func TestWarningNamesTheWriteButNotItsQuery(t *testing.T) {
	for query, verbs := range map[string]string{"?name=private": "", "?name=private&method=delete": " method_parameter=delete"} {
		req := Request(t.Context(), t, http.MethodPost, Core+"/task"+query, nil)
		_, log := send(intent.Note(req, intent.Of(req)), httpmock.NewErrorResponder(errors.New("no route to "+req.URL.String())))
		Contains(t, log, "method=POST path=/attask/api/v22.0/task"+verbs+` error="no route`)
		Omits(t, log, "private")
	}
}
