package settings

import (
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/schemes"
	"github.com/pprc-go/pprc/internal/base/setting"
	"github.com/pprc-go/pprc/protocol"
)

// Plugins is what a program adds to the built-in choices, as pprc.Plugins
// describes it. Its methods look names up among both.
type Plugins struct {
	Backends   []he.Backend
	Predicates []protocol.Predicate
	Sketches   []protocol.Sketch
	Protocols  []protocol.Runner
}

// Name returns the name of a predicate or a sketch: its String without the settings.
func Name[T fmt.Stringer](value T) string { return setting.Name(value.String()) }

func backendName(b he.Backend) string { return b.Traits().Name }

// Backend lists the backends, the default first. A plug-in takes the place of a built-in backend
// whose name was free in the first releases.
func (p Plugins) Backend() List[he.Backend] {
	builtIn := slices.DeleteFunc(schemes.All(), func(b he.Backend) bool {
		return !isReleased(backendName(b)) && p.hasBackend(backendName(b))
	})
	return List[he.Backend]{"Backend", append(builtIn, p.Backends...), backendName, he.Describe}
}

// isReleased reports whether every release has a built-in backend of that name.
func isReleased(name string) bool { return name == "bfv" || name == "she" || name == "clear" }

func (p Plugins) hasBackend(name string) bool {
	return slices.ContainsFunc(p.Backends, func(b he.Backend) bool { return b != nil && backendName(b) == name })
}

// Parameters returns those of the names in s that have settings, as in she(prime-bits=3072).
func (p Plugins) Parameters(s Settings) (names []string) {
	if p.Backend().hasSettings(s.Backend) {
		names = append(names, s.Backend)
	}
	if p.Predicate().hasSettings(s.Predicate) {
		names = append(names, s.Predicate)
	}
	if p.Sketch().hasSettings(s.Sketch) {
		names = append(names, s.Sketch)
	}
	return names
}

// IsNewBackend reports whether name stands for a built-in backend that the first releases lack.
func (p Plugins) IsNewBackend(name string) bool {
	return !isReleased(name) && !p.hasBackend(name) && schemes.ByName(name) != nil
}

// Predicate lists the predicates.
func (p Plugins) Predicate() List[protocol.Predicate] {
	builtIn := []protocol.Predicate{protocol.Prefix{}, protocol.Digits{}, protocol.Bloom{}}
	return List[protocol.Predicate]{"Predicate", append(builtIn, p.Predicates...), Name[protocol.Predicate], protocol.Predicate.String}
}

// Sketch lists the sketches.
func (p Plugins) Sketch() List[protocol.Sketch] {
	builtIn := []protocol.Sketch{protocol.PowerSum{}, protocol.Linear{}}
	return List[protocol.Sketch]{"Sketch", append(builtIn, p.Sketches...), Name[protocol.Sketch], protocol.Sketch.String}
}

// Protocol lists the protocols, the default first.
func (p Plugins) Protocol() List[protocol.Runner] {
	return List[protocol.Runner]{"Protocol", append([]protocol.Runner{protocol.PPRC{}}, p.Protocols...), protocol.Runner.Name, protocol.Runner.Name}
}

// Distinct lists what can count once, the default first.
func Distinct() List[protocol.Distinct] {
	all := []protocol.Distinct{protocol.ByID, protocol.ByRecord, protocol.ByLocation}
	return List[protocol.Distinct]{"Distinct", all, protocol.Distinct.String, protocol.Distinct.String}
}

// Check refuses a plug-in that is nil, or whose name is taken. No other method
// may be called on Plugins that fail it, but for Resolve, Config and New.
func (p Plugins) Check() error {
	for _, check := range []func() error{p.Backend().check, p.Predicate().check, p.Sketch().check, p.Protocol().check} {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}
