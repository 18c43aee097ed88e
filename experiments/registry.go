package experiments

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/study/lineup"
	"github.com/pprc-go/pprc/internal/study/shortcut"
	"github.com/pprc-go/pprc/protocol"
)

// A registry is all that a run can measure: what comes with pprc, and the plug-ins.
type registry struct {
	plugins settings.Plugins
	// protocols has the keys of designs, in order.
	protocols []string
	designs   map[string]design
}

// A design is what the name of a protocol stands for in the results.
type design struct {
	runner protocol.Runner
	// predicate and sketch are names. An empty one is the backend's default.
	predicate, sketch string
	// exactUpTo sizes a powersum sketch. Zero is the default.
	exactUpTo int
	// guarded has PPRC take the rounds of a federation, and corrected mends LL's small counts.
	guarded, corrected bool
}

func (d design) isPPRC() bool {
	_, ok := d.runner.(protocol.PPRC)
	return ok
}

// ours is PPRC as the command runs it, with a predicate and a sketch.
func ours(predicate, sketch string) design {
	return design{runner: protocol.PPRC{}, predicate: predicate, sketch: sketch, guarded: true}
}

// smallExactUpTo gives the smallest powersum sketch that there is.
const smallExactUpTo = 1000

// variation starts the name of PPRC with a chosen predicate or sketch.
const variation = pprcDefault + "+"

// builtIn has no plug-ins, so it describes the catalogue in any program.
var builtIn = registryOf(settings.Plugins{Protocols: baselines.All()})

// registryOf takes plug-ins that have been checked. Every protocol but pprcDefault
// has the paper's predicate and sketch, as far as it uses any.
func registryOf(plugins settings.Plugins) *registry {
	reg := &registry{plugins, lineup.Protocols(plugins.Protocol().Names()), map[string]design{}}
	for _, runner := range plugins.Protocol().Values() {
		d, uses := design{runner: runner, predicate: settings.Digits}, protocol.UsesOf(runner)
		if uses.Predicate {
			d.predicate = settings.Bloom
		}
		if uses.Sketch || uses.Counters {
			d.sketch = settings.Linear
		}
		reg.designs[runner.Name()] = d
	}
	reg.designs[pprcPaper], reg.designs[pprcDefault] = reg.designs[pprcDefault], ours("", "")
	small, corrected := ours("", settings.PowerSum), reg.designs[llCount]
	small.exactUpTo, corrected.corrected = smallExactUpTo, true
	reg.designs[pprcLinear], reg.designs[pprcSmall], reg.designs[llCorrected] = ours("", settings.Linear), small, corrected
	return reg
}

// newRegistry checks the plug-ins of o, and the names that choose among them.
func newRegistry(o Options) (*registry, error) {
	plugins := settings.Plugins(o.Plugins)
	plugins.Protocols = baselines.All()
	for _, runner := range o.Plugins.Protocols {
		if !slices.Contains(baselines.All(), runner) {
			plugins.Protocols = append(plugins.Protocols, runner)
		}
	}
	if err := plugins.Check(); err != nil {
		return nil, err
	}
	for _, name := range plugins.Protocol().Names() {
		if slices.Contains([]string{pprcPaper, pprcLinear, pprcSmall, llCorrected}, name) ||
			strings.HasPrefix(name, variation) {
			return nil, option.Errorf("a plug-in for `Protocols` has the name %q, which is kept for PPRC", name)
		}
	}
	reg := registryOf(plugins)
	err := cmp.Or(
		among("`Protocols`", o.Protocols, reg.protocols),
		among("`Backends`", o.Backends, lineup.Backends(plugins.Backends)),
		among("`Predicates`", o.Predicates, plugins.Predicate().Names()),
		among("`Sketches`", o.Sketches, plugins.Sketch().Names()),
	)
	if err != nil {
		return nil, err
	}
	reg.vary(o.Predicates, o.Sketches)
	return reg, nil
}

// vary adds PPRC with each pair of a predicate and a sketch.
func (reg *registry) vary(predicates, sketches []string) {
	for _, predicate := range orDefault(predicates) {
		for _, sketch := range orDefault(sketches) {
			name := pprcDefault + suffix(predicate, reg.plugins.Predicates) + suffix(sketch, reg.plugins.Sketches)
			if !slices.Contains(reg.protocols, name) {
				reg.protocols, reg.designs[name] = append(reg.protocols, name), ours(predicate, sketch)
			}
		}
	}
}

func orDefault(names []string) []string {
	if len(names) == 0 {
		return []string{""}
	}
	return names
}

// suffix is a choice's part in the name of a variation. A plug-in gives its
// settings too, so that a journal does not take one for another.
func suffix[T interface{ String() string }](name string, plugins []T) string {
	if name == "" {
		return ""
	}
	for _, plugin := range plugins {
		if settings.Name(plugin) == name {
			return "+" + plugin.String()
		}
	}
	return "+" + name
}

// series describes a method of l.
func (reg *registry) series(m method) series {
	d := reg.designs[m.Protocol]
	sketch := d.sketch
	if sketch == "" && protocol.UsesOf(d.runner).Sketch {
		// An error shows when the point is measured.
		resolved, _ := reg.plugins.Resolve(settings.Settings{Backend: m.Backend})
		sketch = resolved.Sketch
	}
	_, later := d.runner.(shortcut.Repeater)
	return series{m, sketch == settings.Linear, d.predicate == settings.Bloom, later}
}

// size returns the number of counters in the sketch at p, or 0 if it has none that l knows.
func (reg *registry) size(p point) int {
	d := reg.designs[p.Protocol]
	if p.hasCounters() || !d.isPPRC() {
		return p.Counters
	}
	_, config, err := reg.plugins.Config(d.settings(p), nil)
	if err != nil {
		return 0
	}
	shape, _ := config.Sketch.Shape() // Config has checked it.
	return shape.Rows * shape.Buckets
}

// seriesOf returns the series that e lists, and then the others that it admits.
func (reg *registry) seriesOf(e experiment) (all []series) {
	for _, m := range e.methods {
		all = append(all, reg.series(m))
	}
	for _, name := range reg.protocols {
		backends := []string{""}
		if protocol.UsesOf(reg.designs[name].runner).Backend {
			backends = lineup.Backends(reg.plugins.Backends)
		}
		for _, m := range on(backends, name) {
			if e.admits(m) {
				all = append(all, reg.series(m))
			}
		}
	}
	return all
}
