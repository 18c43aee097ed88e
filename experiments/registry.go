package experiments

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/he"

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
	// backends are those that the series have, with any settings. Unless chosen is
	// empty, it leaves out the encrypted runs on the others.
	backends, chosen []string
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
	reg := &registry{plugins, lineup.Protocols(plugins.Protocol().Names()), map[string]design{}, lineup.Backends(plugins.Backends), nil}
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
		among("`Protocols`", o.Protocols, reg.protocols, false),
		among("`Backends`", o.Backends, lineup.AllBackends(plugins.Backends), true),
		among("`Predicates`", o.Predicates, plugins.Predicate().Names(), true),
		among("`Sketches`", o.Sketches, plugins.Sketch().Names(), true),
	)
	if err != nil {
		return nil, err
	}
	return reg, cmp.Or(reg.chooseBackends(o.Backends), reg.vary(o.Predicates, o.Sketches))
}

// chooseBackends adds the named backends to those of reg, and has only them timed.
func (reg *registry) chooseBackends(names []string) error {
	unasked := reg.backends
	reg.backends = nil
	for i, name := range slices.Concat(unasked, names) {
		backend, err := reg.plugins.Backend().Find(name)
		if err != nil {
			return err
		}
		// A plug-in is named with all its settings, so that a journal does not take one for another.
		if slices.ContainsFunc(reg.plugins.Backends, func(b he.Backend) bool { return b.Traits().Name == backend.Traits().Name }) {
			name = he.Describe(backend)
		}
		if !slices.Contains(reg.backends, name) {
			reg.backends = append(reg.backends, name)
		}
		if i >= len(unasked) {
			reg.chosen = append(reg.chosen, name)
		}
	}
	return nil
}

// vary adds PPRC with each pair of a predicate and a sketch.
func (reg *registry) vary(predicates, sketches []string) error {
	for _, predicate := range orDefault(predicates) {
		for _, sketch := range orDefault(sketches) {
			first, predicateErr := suffix(predicate, reg.plugins.Predicate(), reg.plugins.Predicates)
			second, sketchErr := suffix(sketch, reg.plugins.Sketch(), reg.plugins.Sketches)
			if err := cmp.Or(predicateErr, sketchErr); err != nil {
				return err
			}
			name := pprcDefault + first + second
			if !slices.Contains(reg.protocols, name) {
				reg.protocols, reg.designs[name] = append(reg.protocols, name), ours(predicate, sketch)
			}
		}
	}
	return nil
}

func orDefault(names []string) []string {
	if len(names) == 0 {
		return []string{""}
	}
	return names
}

// suffix is a choice's part in the name of a variation. A plug-in gives all its settings, so
// that a journal does not take one for another. Those that a built-in choice leaves out are in the point.
func suffix[T fmt.Stringer](name string, all settings.List[T], plugins []T) (string, error) {
	if name == "" {
		return "", nil
	}
	chosen, err := all.Find(name)
	if err == nil && slices.ContainsFunc(plugins, func(plugin T) bool { return settings.Name(plugin) == settings.Name(chosen) }) {
		name = chosen.String()
	}
	return "+" + name, err
}

// series describes a method of reg.
func (reg *registry) series(m method) series {
	d := reg.designs[m.Protocol]
	sketch := d.sketch
	if sketch == "" && protocol.UsesOf(d.runner).Sketch {
		// An error shows when the point is measured.
		resolved, _ := reg.plugins.Resolve(settings.Settings{Backend: m.Backend})
		sketch = resolved.Sketch
	}
	_, later := d.runner.(shortcut.Repeater)
	// A filter that is named with its own rate or side does not follow the experiment's.
	filter, _ := settings.Settings{Predicate: d.predicate}.Expand()
	bloom := filter.Predicate == settings.Bloom && filter.FP == nil && filter.MaxSide == nil
	return series{m, sketch == settings.Linear, bloom, sketch == settings.PowerSum && d.exactUpTo == 0, later}
}

// seriesOf returns the series that e lists, and then the others that it admits.
func (reg *registry) seriesOf(e experiment) (all []series) {
	for _, m := range e.methods {
		all = append(all, reg.series(m))
	}
	for _, name := range reg.protocols {
		backends := []string{""}
		if protocol.UsesOf(reg.designs[name].runner).Backend {
			backends = reg.backends
		}
		for _, m := range on(backends, name) {
			if e.admits(m) {
				all = append(all, reg.series(m))
			}
		}
	}
	return all
}
