package call

import (
	"io"
	"log/slog"
	"net/http"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/progress"
	"github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/senttokens"
	"github.com/workfrontauth/workfrontauth/internal/request/origin"
)

// A sender makes the call of a job.
type sender struct {
	*job
	stdout    io.Writer
	sent      *senttokens.Recorder
	meter     *progress.Meter // nil unless standard error is a terminal
	transport *workfrontauth.Transport
}

func newSender(j *job, stdout, stderr io.Writer) *sender {
	s := &sender{job: j, stdout: stdout, sent: &senttokens.Recorder{Next: answerFirst{unshared(http.DefaultTransport)}}}
	if isTerminal(stderr) {
		s.meter = &progress.Meter{Terminal: stderr}
		stderr = s.meter
	}
	s.cfg.Base, s.cfg.ExtraHosts, s.cfg.Logger = s.sent, origin.SharedAPIs(), slog.New(warnings{stderr, s.sent})
	return s
}
