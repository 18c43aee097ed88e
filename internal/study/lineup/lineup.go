// Package lineup names the protocols and backends that the experiments compare,
// for package experiments and for the command's help and completion.
package lineup

import (
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/schemes"
)

// PaperPPRC names PPRC under the paper's profile.
const PaperPPRC = "pprc-paper"

// Protocols returns the names of the protocols, of which PPRC is the first, with
// PaperPPRC after it.
func Protocols(names []string) []string { return slices.Insert(slices.Clone(names), 1, PaperPPRC) }

// Backends returns the names of the backends that are timed: the paper's, the
// default, and then the plug-ins.
func Backends(plugins []he.Backend) []string {
	names := []string{schemes.Paper().Traits().Name, schemes.Default().Traits().Name}
	for _, backend := range plugins {
		names = append(names, backend.Traits().Name)
	}
	return names
}
