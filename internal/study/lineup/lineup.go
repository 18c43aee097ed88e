// Package lineup names the protocols and backends that the experiments compare,
// for package experiments and for the command's help and completion.
package lineup

import (
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/schemes"
)

// The series that are a protocol under other settings.
const (
	// PaperPPRC is PPRC under the paper's profile.
	PaperPPRC = "pprc-paper"
	// LinearPPRC has the default predicate, and as many counters as its rivals.
	LinearPPRC = "pprc-linear"
	// SmallPPRC has the default predicate, and the smallest powersum sketch.
	SmallPPRC = "pprc-small"
	// CorrectedLL is ll-count with the correction for small counts.
	CorrectedLL = "ll-corrected"
)

// Protocols returns the names of the protocols, of which PPRC is the first, with
// those of the series above.
func Protocols(names []string) []string {
	return slices.Concat(names[:1], []string{PaperPPRC, LinearPPRC, SmallPPRC}, names[1:], []string{CorrectedLL})
}

// Backends returns the names of the backends that every experiment of cost times: the paper's,
// the default, and then the plug-ins.
func Backends(plugins []he.Backend) []string {
	names := []string{schemes.Paper().Traits().Name, schemes.Default().Traits().Name}
	for _, backend := range plugins {
		names = append(names, backend.Traits().Name)
	}
	return names
}

// AllBackends is [Backends] followed by the other built-in backends that encrypt. Those are
// slow, so only the comparison of schemes times them unasked.
func AllBackends(plugins []he.Backend) []string {
	names := Backends(plugins)
	for _, backend := range schemes.All() {
		if name := backend.Traits().Name; name != schemes.Plain().Traits().Name && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}
