package cli

import (
	"context"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/bfv"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/protocol"
)

// extended is the command with a plug-in of each kind, each a built-in one renamed.
const extended fedtest.Program = "pprc-extended"

type (
	myBackend   struct{ clear.Backend }
	myPredicate struct{ protocol.Digits }
	mySketch    struct{ protocol.PowerSum }
	myProtocol  struct{ protocol.PPRC }
)

func (myBackend) Traits() he.Traits { return he.Traits{Name: "mine", Warning: "a test", Packed: true} }
func (myPredicate) String() string  { return "hex(base=16)" }
func (mySketch) String() string     { return "sums" }
func (myProtocol) Name() string     { return "twice" }

func (myProtocol) Count(ctx context.Context, in protocol.Input) (protocol.Report, error) {
	report, err := protocol.Run(ctx, in)
	report.Estimate.Count *= 2
	return report, err
}

// wrappedBFV claims to be secure, but embeds bfv's scheme, which hides its optional methods.
type wrappedBFV struct{}

func (wrappedBFV) Traits() he.Traits { return he.Traits{Name: "wrapped", Packed: true} }

func (wrappedBFV) New(c he.Circuit) (he.Scheme, error) {
	s, err := bfv.Backend{}.New(c)
	return struct{ he.Scheme }{s}, err
}

func mainExtended() {
	Main(pprc.Plugins{
		Backends: []he.Backend{myBackend{}, wrappedBFV{}}, Predicates: []protocol.Predicate{myPredicate{}},
		Sketches: []protocol.Sketch{mySketch{}}, Protocols: []protocol.Runner{myProtocol{}},
	})
}

var myChoices = strings.Fields("--backend mine --predicate hex --sketch sums")

func TestPluginsInOneProcess(t *testing.T) {
	t.Parallel()
	data := fedtest.NewData(t, 1, 30)
	count := slices.Concat([]string{"count", data.Path, square.Flag(), "--json"}, myChoices)
	r := fedtest.Decode[result](extended.Start(t, count...))
	require.Equal(t, square.Count(data), r.Count)
	require.Regexp(t, `(?s)"mine".*"hex".*"sums"`, string(r.Settings))
	require.Equal(t, 2*r.Count, fedtest.Decode[result](extended.Start(t, append(count, "--protocol", "twice")...)).Count)
	fedtest.Start(t, count...).Fails(1, `unknown --backend "mine"`)

	require.Contains(t, extended.Start(t, "backends").Succeeds(), "\nmine\n")
	require.Regexp(t, `\nmine +hex `, extended.Start(t, "bench", "--backend", "mine", "--predicate", "hex", "--records", "99").Succeeds())
	for flag, name := range map[string]string{"--backend": "mine", "--predicate": "hex", "--sketch": "sums", "--protocol": "twice"} {
		require.Contains(t, extended.Start(t, "__complete", "count", flag, "").Succeeds(), "\n"+name+"\n")
	}
}

func TestPluginsInAFederation(t *testing.T) {
	t.Parallel()
	data := fedtest.NewData(t, 1, 30)
	f := extended.Init(t, []string{"a"}, append([]string{"--extent", fedtest.Extent}, myChoices...)...)
	f.Holder("a", data.Path)
	f.Aggregator()
	require.Equal(t, square.Count(data), fedtest.Decode[result](f.Query(square.Flag())).Count)
	fedtest.Start(t, "query", "--dir", f.Dir, square.Flag()).Fails(1, `unknown --backend "mine"`)
}

func TestCommandsWarnOfMissingProtections(t *testing.T) {
	t.Parallel()
	warns := func(text string) {
		t.Helper()
		require.Equal(t, 2, strings.Count(text, "lacks the protection"), text)
		require.Contains(t, text, "backend wrapped lacks the protection sum-check (he.ResidueCodec): a cheating aggregator could change a count")
		require.Contains(t, text, "backend wrapped lacks the protection sealing-bound")
	}
	data := fedtest.NewData(t, 1, 30)
	countsAndWarns := func(args ...string) {
		t.Helper()
		p := extended.Start(t, append(args, square.Flag(), "--json")...)
		require.Equal(t, square.Count(data), fedtest.Decode[result](p).Count)
		warns(p.Stderr())
	}
	warns(extended.Start(t, "backends").Succeeds())
	flags := []string{"--extent", fedtest.Extent, "--backend", "wrapped", "--boxes", "1", "--exact-up-to", "1000"}
	countsAndWarns(append([]string{"count", data.Path}, flags...)...)

	made := extended.Start(t, append([]string{"init", filepath.Join(t.TempDir(), "fed")}, flags...)...)
	made.Succeeds()
	warns(made.Stderr())

	f := extended.Init(t, []string{"a"}, flags...)
	warns(f.Holder("a", data.Path).Stderr())
	warns(f.Aggregator().Stderr())
	countsAndWarns("query", "--dir", f.Dir) // without --insecure-backend
}
