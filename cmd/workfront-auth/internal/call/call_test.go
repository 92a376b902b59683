package call

import (
	"io"
	"strings"
	"testing"

	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
)

func TestDryRunOfAnApprovalsURLNeedsNoCredential(t *testing.T) {
	Setenv(t, "DOMAIN", "acme")
	const address = "https://workfront.adobe.io/workfront-approvals/api/v1/templates"
	var stdout strings.Builder
	Equal(t, "error", Run(t.Context(), []string{address, "--dry-run"}, nil, &stdout, io.Discard), nil)
	Equal(t, "output", stdout.String(), "GET "+address+"\n")
}
