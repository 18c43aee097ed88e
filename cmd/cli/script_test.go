package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/natstest"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){
		"pprc": func() { Main(pprc.Plugins{}) }, string(extended): mainExtended, natstest.Command: natstest.Main,
	})
}

func TestScripts(t *testing.T) {
	root, err := filepath.Abs("../..")
	require.NoError(t, err)
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata",
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			home := filepath.Join(env.WorkDir, "home")
			cache := filepath.Join(home, "Library", "Caches") // where macOS insists on it
			env.Setenv("HOME", home)
			env.Setenv("XDG_CACHE_HOME", cache)
			env.Setenv("LocalAppData", cache)
			env.Setenv("SHE_KEY", filepath.Join(root, "he", "she", "testdata", "she-4096.key"))
			return os.CopyFS(env.WorkDir, os.DirFS("testdata/holders"))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"near": near},
	})
}

var square = fedtest.Square{Lo: 37, Hi: 201}

// A result has the fields of a count's JSON that tests read.
type result struct {
	Count, Low, High              int64
	Exact                         bool
	Plaintext                     *int64
	Holders                       int
	Missing                       []string
	Bytes                         int64
	KeyBytes                      int64 `json:"key_bytes"`
	Rounds                        int
	Extent                        []uint64
	Protocol                      string
	Settings, Grid, BBox, Between json.RawMessage
	AreaError                     *float64 `json:"area_error"`
}

// near N checks that the last command printed a JSON result whose plaintext
// answer is N, and whose count is within 1 of it: two of a few records now and
// then share a counter, or one is a false positive.
func near(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) != 1 {
		ts.Fatalf("usage: near N")
	}
	var r result
	var want int64
	ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), &r))
	ts.Check(json.Unmarshal([]byte(args[0]), &want))
	if r.Plaintext == nil || *r.Plaintext != want || max(r.Count-want, want-r.Count) > 1 || r.Low > r.Count || r.Count > r.High {
		ts.Fatalf("the result is not near %d", want)
	}
}
