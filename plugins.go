package pprc

import (
	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// Plugins are backends, predicates, sketches and protocols of your own, which
// can then be chosen by name like those that come with pprc. The zero value adds
// none. A name that is taken is an error.
type Plugins struct {
	// Backends are named by their Traits.
	Backends []he.Backend
	// Predicates and Sketches are named by their String, up to any parenthesis.
	Predicates []protocol.Predicate
	Sketches   []protocol.Sketch
	// Protocols are named by their Name. They run in one process only.
	Protocols []protocol.Runner
}

func (p Plugins) internal() settings.Plugins { return settings.Plugins(p) }
