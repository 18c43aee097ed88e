package settings

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/protocol"
)

func TestConfig(t *testing.T) {
	digits, exact, linear := protocol.Digits{}, protocol.PowerSum{ExactUpTo: 15000}, protocol.Linear{Counters: 2048}
	bloom := func(k int) protocol.Bloom { return protocol.Bloom{FalsePositive: 1e-4, Hashes: k, MaxSide: 100} }
	for _, c := range []struct {
		in        Settings
		profile   string
		backend   string
		predicate protocol.Predicate
		sketch    protocol.Sketch
		distinct  protocol.Distinct
	}{
		{Settings{}, "", "bfv", protocol.Prefix{}, exact, protocol.ByID},
		{Settings{Backend: "she"}, "", "she", digits, linear, protocol.ByID},
		{Settings{Backend: "clear", Distinct: "location"}, "", "clear", protocol.Prefix{}, exact, protocol.ByLocation},
		{Settings{}, Paper, "bfv", bloom(3), linear, protocol.ByRecord},
		{Settings{Backend: "she"}, Paper, "she", bloom(7), linear, protocol.ByRecord},
		{Settings{Backend: "clear"}, Paper, "clear", bloom(3), linear, protocol.ByRecord},
		{Settings{Hashes: new(4), Distinct: "id"}, Paper, "bfv", bloom(4), linear, protocol.ByID},
		{Settings{Predicate: Digits, Sketch: PowerSum}, Paper, "bfv", digits, exact, protocol.ByRecord},
	} {
		s, err := c.in.WithProfile(c.profile)
		require.NoError(t, err)
		backend, config, err := Plugins{}.Config(s, []uint64{5, 6})
		require.NoError(t, err)
		require.Equal(t, c.backend, backend.Traits().Name)
		require.Equal(t, protocol.Config{Extent: []uint64{5, 6}, Distinct: c.distinct, Predicate: c.predicate, Sketch: c.sketch, Boxes: 1}, config)

		once, err := Plugins{}.Resolve(s)
		require.NoError(t, err)
		twice, err := Plugins{}.Resolve(once)
		require.NoError(t, err)
		require.Equal(t, once, twice)
	}
}

// The CLI tests cover the refusals that a flag can cause.
func TestRefusals(t *testing.T) {
	for want, s := range map[string]Settings{
		"`Boxes` must be above 0":       {Boxes: new(0)},
		"`Boxes` must be from 1 to 256": {Boxes: new(257)},
		"`FP` must be above 0":          {Predicate: Bloom, FP: new(math.NaN())},
	} {
		_, err := Plugins{}.New(s, []uint64{1})
		require.ErrorContains(t, err, want)
	}
}

func TestPluginsNeedNamesOfTheirOwn(t *testing.T) {
	for want, p := range map[string]Plugins{
		"`Backend` has the name \"clear\"":   {Backends: []he.Backend{clear.Backend{}}},
		"`Predicate` has the name \"bloom\"": {Predicates: []protocol.Predicate{protocol.Bloom{Hashes: 2}}},
		"`Protocol` has the name \"pprc\"":   {Protocols: []protocol.Runner{protocol.PPRC{}}},
		"`Sketch` is nil":                    {Sketches: []protocol.Sketch{nil}},
	} {
		_, err := p.Resolve(Settings{})
		require.ErrorContains(t, err, want)
	}
}

func TestFullSketchOfTheLargestSize(t *testing.T) {
	s, err := Plugins{}.Resolve(Settings{Sketch: Linear, Counters: new(65536)})
	require.NoError(t, err)
	err = s.Explain(protocol.ErrSketchFull, Plugins{}, protocol.UsesOf(protocol.PPRC{}))
	require.ErrorIs(t, err, protocol.ErrSketchFull)
	require.ErrorContains(t, err, "hint: ask about a smaller region, or use `Sketch` powersum")
}
