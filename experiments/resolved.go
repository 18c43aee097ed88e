package experiments

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/setting"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/protocol"
)

// resolved is the settings of a point with every default filled in. The journal keeps them,
// so that a program without the point's plug-ins can still report them.
type resolved struct {
	// Predicate, Sketch and Backend are as they print themselves. Each is empty if the
	// protocol does not use it.
	Predicate string `json:"predicate,omitempty"`
	Sketch    string `json:"sketch,omitempty"`
	Backend   string `json:"backend,omitempty"`
	// Hashes is the paper's K.
	Hashes int `json:"hashes,omitempty"`
	// Counters is the size of the sketch.
	Counters int `json:"counters,omitempty"`
	// The rest is from the [he.Info] of an encrypted run.
	Parameters   string `json:"parameters,omitempty"`
	Security     string `json:"security,omitempty"`
	SecurityBits int    `json:"security_bits,omitempty"`
	Warning      string `json:"warning,omitempty"`
}

// level is the level of security for readers. It is empty if no scheme ran, or if it states none.
func (r resolved) level() string {
	switch {
	case r.Warning != "":
		return "insecure"
	case r.SecurityBits > 0:
		return fmt.Sprint(r.SecurityBits, " bits")
	}
	return r.Security
}

func (s *setup) resolved() (r resolved) {
	uses := protocol.UsesOf(s.runner)
	if uses.Backend {
		r.Backend = he.Describe(s.backend)
	}
	if uses.Predicate {
		r.Predicate = s.config.Predicate.String()
		if bloom, ok := s.config.Predicate.(protocol.Bloom); ok {
			r.Hashes = bloom.Hashes
		}
	}
	if uses.Sketch || uses.Counters {
		r.Sketch, r.Counters = s.config.Sketch.String(), s.Counters
	}
	if shape, err := s.config.Sketch.Shape(); err == nil && s.isPPRC() && !s.hasCounters() {
		r.Counters = shape.Rows * shape.Buckets
	}
	return r
}

// resolve returns the settings of a point for which none are stored, as far as reg knows its series.
func (reg *registry) resolve(p point) resolved {
	s := &setup{point: p, design: reg.designs[p.Protocol]}
	var err error
	s.backend, s.config, err = reg.plugins.Config(s.settings(p), nil)
	if err != nil || s.runner == nil {
		return resolved{Hashes: p.Hashes, Counters: p.Counters}
	}
	return s.resolved()
}

// after adds the scheme of a run, if it had one, to r. A backend with a warning has no level of security.
func (r resolved) after(backend he.Traits, info he.Info) resolved {
	if info == (he.Info{}) {
		return r
	}
	r.Parameters, r.Security, r.Warning = info.Parameters, info.Security, cmp.Or(backend.Warning, info.Warning)
	if r.Warning == "" {
		r.SecurityBits = info.SecurityBits
	}
	return r
}

// differences says where the measured rows have other settings on one backend than on another.
func differences(rows []row) (notes []string) {
	var hashes groups
	var protocols []string
	choices := map[string]*groups{}
	for _, r := range rows {
		if r.Status != measured {
			continue
		}
		if r.Resolved.Hashes != 0 && r.Hashes == 0 && !strings.Contains(r.Protocol, "hashes=") {
			hashes.add(fmt.Sprint("K = ", r.Resolved.Hashes), r.Backend)
		}
		if choices[r.Protocol] == nil {
			protocols, choices[r.Protocol] = append(protocols, r.Protocol), new(groups)
		}
		if r.Resolved.Predicate != "" && r.Resolved.Sketch != "" {
			choices[r.Protocol].add(setting.Name(r.Resolved.Predicate)+" and "+setting.Name(r.Resolved.Sketch), r.Backend)
		}
	}
	if len(hashes) > 1 {
		notes = append(notes, fmt.Sprintf("Defaults differ by backend: Bloom filters have %s.", hashes))
	}
	for _, name := range protocols {
		if len(*choices[name]) > 1 {
			notes = append(notes, fmt.Sprintf("Defaults differ by backend: %s has %s.", name, *choices[name]))
		}
	}
	return notes
}

// groups has the backends that share each value of a setting, in the order in which they were added.
type groups []group

type group struct {
	value    string
	backends []string
}

func (g *groups) add(value, backend string) {
	i := slices.IndexFunc(*g, func(one group) bool { return one.value == value })
	if i < 0 {
		*g = append(*g, group{value, []string{backend}})
	} else if one := &(*g)[i]; !slices.Contains(one.backends, backend) {
		one.backends = append(one.backends, backend)
	}
}

func (g groups) String() string {
	var parts []string
	for _, one := range g {
		parts = append(parts, one.value+" on "+strings.Join(one.backends, ", "))
	}
	return strings.Join(parts, "; ")
}
