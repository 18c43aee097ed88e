package experiments

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/internal/input/generate"
	"github.com/pprc-go/pprc/protocol"
)

// tunable is a packed backend with a setting, which is its level of security.
type tunable struct {
	clear.Backend
	bits int
}

func (tunable) Traits() he.Traits { return he.Traits{Name: "tunable", Packed: true} }

func (b tunable) String() string { return fmt.Sprintf("tunable(bits=%d)", b.bits) }

func (b tunable) With(_, value string) (_ he.Backend, err error) {
	b.bits, err = strconv.Atoi(value)
	return b, err
}

func (b tunable) New(c he.Circuit) (he.Scheme, error) {
	scheme, err := b.Backend.New(c)
	return tunableScheme{scheme, b.bits}, err
}

type tunableScheme struct {
	he.Scheme
	bits int
}

func (s tunableScheme) Info() he.Info {
	info := he.Info{Modulus: s.Scheme.Info().Modulus, Parameters: fmt.Sprint("ring ", 2*s.bits), SecurityBits: s.bits}
	if s.bits < 128 {
		info.Warning = "too few bits"
	}
	return info
}

func twoBackends(t *testing.T, experiment string) Options {
	return Options{
		Names: []string{experiment}, Out: t.TempDir(), Quick: true, At: []float64{2}, Protocols: []string{pprcPaper},
		Backends: []string{"toy", "tunable"}, Plugins: pprc.Plugins{Backends: []he.Backend{toy{}, tunable{bits: 128}}},
	}
}

// measuredFields is fields for the rows that were run.
func measuredFields(t *testing.T, o Options, protocol string, names ...string) (rows []string) {
	for _, row := range fields(t, o.Out, o.Names[0], protocol, append(names, "status")...) {
		if rest, ok := strings.CutSuffix(row, " ok"); ok {
			rows = append(rows, rest)
		}
	}
	return rows
}

func TestDefaultsThatDifferAreStatedAndCanBeMadeEqual(t *testing.T) {
	o := twoBackends(t, "cost-holders")
	require.Equal(t, 2, run(t, o))
	const differ = "Bloom filters have K = 7 on toy; K = 3 on"
	stem := "cost-holders-clustered-quick"
	for _, file := range []string{reportName, "plots/" + stem + "-cpu.svg", "tables/" + stem + "-time.tex"} {
		require.Contains(t, read(t, o.Out, file), differ, file)
	}

	o.Hashes = 5
	require.Equal(t, 2, run(t, o), "points under other settings do not stand in")
	require.Equal(t, []string{
		"toy 7 bloom(fp=0.01, hashes=7, max-side=50)", "tunable(bits=128) 3 bloom(fp=0.01, hashes=3, max-side=50)",
		"toy 5 bloom(fp=0.01, hashes=5, max-side=50)", "tunable(bits=128) 5 bloom(fp=0.01, hashes=5, max-side=50)",
	}, measuredFields(t, o, pprcPaper, "backend", "hashes", "predicate"))
	plot := read(t, o.Out, plotsName, stem+"-k-5-cpu.svg")
	require.NotContains(t, plot, "Defaults differ")
	require.Contains(t, plot, "K = 5")

	o.Backends, o.Plugins.Backends = []string{"tunable"}, []he.Backend{tunable{bits: 192}}
	require.Equal(t, 1, run(t, o), "nor do those of a plug-in that the program has since set up otherwise")
}

func TestSchemesHaveEqualSettings(t *testing.T) {
	o := twoBackends(t, costSchemes)
	o.Backends = []string{"toy", "tunable(bits=80)", "tunable", defaultBackend}
	require.Equal(t, 4, run(t, o))
	require.Equal(t, []string{twoStep + " 3 128 ", "toy 3 0 ", "tunable(bits=128) 3 128 ", "tunable(bits=80) 3 0 too few bits"},
		measuredFields(t, o, pprcPaper, "scheme", "hashes", "security_bits", "warning"))
	require.Contains(t, measuredFields(t, o, pprcPaper, "parameters"), "ring 160")

	var user, holder, aggregator, all, peak, keys, bits, room float64
	_, err := fmt.Sscan(measuredFields(t, o, pprcPaper, "user_cpu_seconds", "holder_cpu_seconds", "aggregator_cpu_seconds",
		"cpu_seconds", "peak_bytes", "key_bytes", "noise_bits", "noise_room_bits")[0],
		&user, &holder, &aggregator, &all, &peak, &keys, &bits, &room)
	require.NoError(t, err)
	require.InEpsilon(t, all, user+2*holder+aggregator, 1e-4)
	require.Greater(t, peak, keys/3, "one copy of the keys is in memory")
	require.IsIncreasing(t, []float64{0, bits, room})

	page := read(t, o.Out, reportName)
	require.Contains(t, page, "Insecure: tunable(bits=80) (too few bits).")
	require.NotContains(t, page, "not run")
	require.True(t, strings.HasPrefix(read(t, o.Out, plotsName, "cost-schemes-clustered-quick-roles.pdf"), "%PDF-"))
}

func TestSettingsOfAPredicateAreSwept(t *testing.T) {
	o := Options{
		Names: []string{"accuracy-settings"}, Out: t.TempDir(), Quick: true, Protocols: []string{pprcDefault},
		Predicates: []string{"bloom(hashes=2)", "bloom(fp=0.3)"}, FP: 1e-3,
	}
	require.Equal(t, 3*2, run(t, o))
	mae := func(name, settings string) float64 {
		text, ok := strings.CutPrefix(measuredFields(t, o, name, "predicate", "mae")[1], settings+" ")
		require.True(t, ok, text)
		v, err := strconv.ParseFloat(text, 64)
		require.NoError(t, err)
		return v
	}
	require.Greater(t, mae("pprc+bloom(fp=0.3)", "bloom(fp=0.3, hashes=3, max-side=100)"),
		10*mae("pprc+bloom(hashes=2)", "bloom(fp=0.001, hashes=2, max-side=100)"))
	require.Contains(t, read(t, o.Out, plotsName, "accuracy-settings-clustered-quick-fp-0-001-mae.svg"), ">pprc+bloom(hashes=2) on bfv<")
}

func TestBadSettingsAreRefusedBeforeAnythingIsWritten(t *testing.T) {
	for cause, o := range map[string]Options{
		"`Hashes` must be above 0":       {Hashes: -1},
		"`FP` applies to no point":       {FP: 0.5, Names: []string{"cost-fp"}},
		"`Hashes` applies to no point":   {Hashes: 3, Protocols: []string{tva}},
		"lookups must be":                {Backends: []string{"bfv(lookups=3)"}},
		"`Hashes` 4 clashes with bloom(": {Hashes: 4, Predicates: []string{"bloom(hashes=2)"}},
	} {
		o.Names, o.Out = append(o.Names, "cost-holders")[:1], filepath.Join(t.TempDir(), "out")
		require.ErrorContains(t, Run(t.Context(), o), cause)
		require.NoDirExists(t, o.Out)
	}
}

func TestACountThatDiffersSaysWhy(t *testing.T) {
	u := generated(t, generate.Clustered, 3000)
	reg, err := newRegistry(Options{Predicates: []string{"bloom"}, Sketches: []string{"powersum"}})
	require.NoError(t, err)
	p := smallPoint(method{pprcPaper, "clear"}).under(reg.series(method{"pprc+bloom+powersum", "clear"}))
	p.Placement, p.Trials = "", 0
	o, err := reg.measureCost(t.Context(), u, p, 1, outcome{}, schedule{1, defaultBudget}, func(int, protocol.Progress) {})
	require.NoError(t, err)
	// This sketch is exact, so false positives are all the difference.
	require.Equal(t, fmt.Sprint(o.Cost.Count-o.Cost.Plaintext, " false positives"), row{outcome: o}.countNote())
	o.Cost.Count++
	require.Contains(t, row{outcome: o}.countNote(), "false positives and the sketch's error")
	o.Cost.Count = o.Cost.Plaintext
	require.Empty(t, row{outcome: o}.countNote())
}
