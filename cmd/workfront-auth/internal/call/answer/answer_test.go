package answer_test

import (
	"fmt"
	"io"
	"testing"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/answer"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/request"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/exit"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

// The statuses are for a read, a write and a write to several objects.
var effects = [...]request.Effect{request.Read, request.Write, request.BulkWrite}

func TestExitStatusAfterAnAnswer(t *testing.T) {
	for a, statuses := range map[answer.Answer][3]int{
		{Status: 200}: {0, 0, 0}, {Status: 204}: {0, 0, 0}, {Status: 207}: {0, 3, 3}, {Status: 200, Flaw: answer.BadJSON}: {1, 3, 3},
		{Status: 302}: {1, 3, 3}, {Status: 401}: {1, 1, 1}, {Status: 429}: {1, 1, 1}, {Status: 422}: {1, 1, 3}, {Status: 502}: {1, 3, 3},
	} {
		for i, e := range effects {
			Equal(t, fmt.Sprint(a, " for the effect ", e), exit.Status(a.Verdict(e)), statuses[i])
		}
	}
}

func TestExitStatusWithoutAnAnswer(t *testing.T) {
	for err, statuses := range map[error][3]int{io.EOF: {1, 3, 3}, workfrontauth.ErrNotApplied: {1, 1, 1}} {
		for i, e := range effects {
			Equal(t, fmt.Sprint(err, " for the effect ", e), exit.Status(answer.VerdictWithout(e, err)), statuses[i])
		}
	}
}
