package experiments

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/internal/input/generate"
	"github.com/pprc-go/pprc/protocol"
)

type toy struct{ clear.Backend }

func (toy) Traits() he.Traits { return he.Traits{Name: "toy"} }

// loose has many false positives, and no method Accepts.
type loose struct{ protocol.Predicate }

func (loose) String() string { return "loose(fp=0.3)" }

type narrow struct{ protocol.Digits }

func (narrow) String() string { return "narrow" }

func (narrow) Layout(uint64, he.Traits) (protocol.Layout, error) {
	return protocol.Layout{}, errors.New("too long an axis")
}

// doubled counts every record twice.
type doubled struct{ protocol.PowerSum }

func (doubled) String() string { return "doubled" }

func (d doubled) Estimate(view []uint32, modulus uint32) (protocol.Estimate, error) {
	e, err := d.PowerSum.Estimate(view, modulus)
	e.Count *= 2
	return e, err
}

// mine counts seven too many, and reports a later query.
type mine struct{ protocol.PPRC }

func (mine) Name() string { return "mine" }

func (mine) Uses() protocol.Uses { return protocol.Uses{Backend: true} }

func (mine) Count(ctx context.Context, in protocol.Input) (protocol.Report, error) {
	in.Config.Sketch = protocol.PowerSum{ExactUpTo: 1000}
	report, err := protocol.Run(ctx, in)
	report.Estimate.Count += 7
	report.Later = &protocol.Report{Bytes: 5}
	return report, err
}

var plugins = pprc.Plugins{
	Backends:   []he.Backend{toy{}},
	Predicates: []protocol.Predicate{loose{protocol.Bloom{FalsePositive: 0.3}}, narrow{}},
	Sketches:   []protocol.Sketch{doubled{protocol.PowerSum{ExactUpTo: 1000}}},
	Protocols:  []protocol.Runner{mine{}},
}

func TestPlugInsGetResults(t *testing.T) {
	o := Options{
		Names: []string{"accuracy-holders", "cost-holders"}, Out: t.TempDir(), Quick: true, Trials: 2, Budget: time.Hour,
		At: []float64{2, 5}, Plugins: plugins,
		Protocols: []string{"mine", pprcPaper}, Backends: []string{"toy"}, Sketches: []string{"doubled"},
	}
	require.Equal(t, 3*2+3, run(t, o))
	require.Equal(t, "she 7", fields(t, o.Out, "accuracy-holders", "mine", "backend", "mae")[0])
	require.Equal(t, "centred 1", fields(t, o.Out, "accuracy-holders", "pprc+doubled", "placement", "mre")[4])
	require.Equal(t, []string{"toy first ok", "toy first not run", "toy later ok", "toy later not run"},
		fields(t, o.Out, "cost-holders", "mine", "backend", "query", "status"))
	require.Contains(t, fields(t, o.Out, "cost-holders", pprcPaper, "backend", "counters", "status"), "toy 64 ok")
	plot := read(t, o.Out, plotsName, "cost-holders-clustered-quick-traffic.svg")
	for _, label := range []string{">TOY<", ">mine<", ">mine, later query<", ">pprc+doubled<"} {
		require.Contains(t, plot, label)
	}
	page, table := read(t, o.Out, reportName), read(t, o.Out, "cost-holders.csv")
	require.Contains(t, page, "<b>mine/toy</b>")

	// The command passes the baselines too.
	o.Plugins.Protocols = append(baselines.All(), mine{})
	require.Zero(t, run(t, o))

	// A program without the plug-ins reports their points all the same.
	require.NoError(t, os.Remove(filepath.Join(o.Out, "cost-holders.csv")))
	o.Names, o.Protocols, o.Backends, o.Sketches = o.Names[:1], []string{pprcPaper}, nil, nil
	o.Plugins = pprc.Plugins{}
	require.Zero(t, run(t, o))
	require.Equal(t, table, read(t, o.Out, "cost-holders.csv"))
	require.Equal(t, page, read(t, o.Out, reportName))
}

func TestPlugInPredicates(t *testing.T) {
	l, err := newRegistry(Options{Plugins: plugins, Predicates: []string{"loose", "narrow"}})
	require.NoError(t, err)
	u, p := generated(t, generate.Clustered, 3000), smallPoint(method{pprcDefault, defaultBackend})
	p.Protocol = "pprc+loose(fp=0.3)"
	one := newTrial(t, l, u, p, 0)
	count, passed, err := one.estimate(t.Context())
	require.NoError(t, err)
	require.Equal(t, fullRun(t, one, inClear), count)
	truth, _ := one.plaintext()
	require.Greater(t, passed, truth)

	p.Protocol = "pprc+narrow"
	require.Equal(t, "refused: too long an axis", measure(t, l, u, 1, p).reason())
}

type renamed struct {
	mine
	name string
}

func (n renamed) Name() string { return n.name }

func TestBadPlugInsAreRefused(t *testing.T) {
	adding := func(r protocol.Runner) Options {
		return Options{Plugins: pprc.Plugins{Protocols: []protocol.Runner{r}}}
	}
	for cause, o := range map[string]Options{
		"is nil":                      adding(nil),
		"empty or taken":              adding(renamed{name: rcc}),
		"kept for PPRC":               adding(renamed{name: pprcPaper}),
		"unknown `Backends` \"toy\"":  {Backends: []string{"toy"}},
		"unknown `Sketches` \"x\"":    {Sketches: []string{"x"}},
		"digits, bloom, loose, narro": {Predicates: []string{"x"}, Plugins: plugins},
	} {
		o.Names, o.Out = []string{"all"}, t.TempDir()
		require.ErrorContains(t, Run(t.Context(), o), cause)
	}
}
