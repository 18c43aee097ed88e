package hetest

import (
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/clear"
)

// claimsSecurity has no warning, and none of the optional interfaces.
type claimsSecurity struct{ clear.Backend }

func (claimsSecurity) Traits() he.Traits { return he.Traits{Name: "bold"} }

func TestRunWarnsAndPasses(t *testing.T) {
	const inChild = "HETEST_CHILD"
	if os.Getenv(inChild) != "" {
		Run(t, claimsSecurity{})
		return
	}
	t.Setenv(inChild, "1")
	out, err := exec.CommandContext(t.Context(), os.Args[0], "-test.run="+t.Name()+"/Protections").CombinedOutput()
	require.NoError(t, err, "%s", out)
	require.Contains(t, string(out), "hetest: warning: backend bold lacks the protection sum-check")
	require.Contains(t, string(out), "hetest: warning: backend bold lacks the protection sealing-bound")
}
