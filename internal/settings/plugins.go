package settings

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/schemes"
	"github.com/pprc-go/pprc/internal/base/option"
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

// A List is the values of one option, the built-in ones first.
type List[T any] struct {
	option string
	values []T
	name   func(T) string
}

// Values returns all that can be chosen.
func (l List[T]) Values() []T { return l.values }

// Names returns what Find takes.
func (l List[T]) Names() []string {
	names := make([]string, len(l.values))
	for i, v := range l.values {
		names[i] = l.name(v)
	}
	return names
}

// Find returns the value of that name.
func (l List[T]) Find(name string) (value T, err error) {
	i := slices.Index(l.Names(), name)
	if i < 0 {
		return value, unknown(l.option, name, l.Names())
	}
	return l.values[i], nil
}

func (l List[T]) check() error {
	if slices.ContainsFunc(l.values, func(v T) bool { return any(v) == nil }) {
		return option.Errorf("a plug-in for `%s` is nil", l.option)
	}
	names := l.Names()
	for i, name := range names {
		if name == "" || slices.Contains(names[:i], name) {
			return option.Errorf("a plug-in for `%s` has the name %q, which is empty or taken", l.option, name)
		}
	}
	return nil
}

func unknown(name, value string, valid []string) error {
	return option.Errorf("unknown `%s` %q: choose from %s", name, value, strings.Join(valid, ", "))
}

// Name returns the name of a predicate or a sketch: its String without the settings.
func Name[T fmt.Stringer](value T) string {
	name, _, _ := strings.Cut(value.String(), "(")
	return name
}

// Backend lists the backends, the default first.
func (p Plugins) Backend() List[he.Backend] {
	return List[he.Backend]{"Backend", append(schemes.All(), p.Backends...), func(b he.Backend) string { return b.Traits().Name }}
}

// Predicate lists the predicates.
func (p Plugins) Predicate() List[protocol.Predicate] {
	builtIn := []protocol.Predicate{protocol.Prefix{}, protocol.Digits{}, protocol.Bloom{}}
	return List[protocol.Predicate]{"Predicate", append(builtIn, p.Predicates...), Name[protocol.Predicate]}
}

// Sketch lists the sketches.
func (p Plugins) Sketch() List[protocol.Sketch] {
	builtIn := []protocol.Sketch{protocol.PowerSum{}, protocol.Linear{}}
	return List[protocol.Sketch]{"Sketch", append(builtIn, p.Sketches...), Name[protocol.Sketch]}
}

// Protocol lists the protocols, the default first.
func (p Plugins) Protocol() List[protocol.Runner] {
	return List[protocol.Runner]{"Protocol", append([]protocol.Runner{protocol.PPRC{}}, p.Protocols...), protocol.Runner.Name}
}

// Distinct lists what can count once, the default first.
func Distinct() List[protocol.Distinct] {
	all := []protocol.Distinct{protocol.ByID, protocol.ByRecord, protocol.ByLocation}
	return List[protocol.Distinct]{"Distinct", all, protocol.Distinct.String}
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
