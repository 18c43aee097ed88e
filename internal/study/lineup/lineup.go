// Package lineup names the protocols and backends that the experiments compare,
// for package experiments and for the command's help and completion.
package lineup

import (
	"slices"

	"github.com/pprc-go/pprc/he/schemes"
	"github.com/pprc-go/pprc/internal/settings"
)

// PaperPPRC names PPRC under the paper's profile.
const PaperPPRC = "pprc-paper"

// Protocols returns the names of p's protocols, with PaperPPRC after PPRC.
func Protocols(p settings.Plugins) []string { return slices.Insert(p.Protocol().Names(), 1, PaperPPRC) }

// Backends returns the names of the backends that are timed: the paper's, the
// default, and then the plug-ins.
func Backends(p settings.Plugins) []string {
	names := []string{schemes.Paper().Traits().Name, schemes.Default().Traits().Name}
	for _, backend := range p.Backends {
		names = append(names, backend.Traits().Name)
	}
	return names
}
