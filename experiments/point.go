package experiments

import (
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// The protocols: those of package baselines, and PPRC under the paper's profile.
const (
	pprcDefault = "pprc"
	pprcPaper   = "pprc-paper"
	rcc         = "rcc"
	lcCount     = "lc-count"
	fmCount     = "fm-count"
	llCount     = "ll-count"
	tva         = "tva"
	dataPrivate = "data-private"
)

func protocolNames() []string {
	return []string{pprcDefault, pprcPaper, rcc, lcCount, fmCount, llCount, tva, dataPrivate}
}

const she, bfv = "she", "bfv"

var encrypting = []string{she, bfv}

// The placements of queries.
const uniform, centred = "uniform", "centred"

// A method is a protocol on a backend. In trials of accuracy, clear stands in
// for the backend, with the same tables and defaults.
type method struct {
	Protocol string `json:"protocol"`
	Backend  string `json:"backend,omitempty"`
}

func (m method) isPPRC() bool { return m.Protocol == pprcDefault || m.Protocol == pprcPaper }

func (m method) isVariant() bool {
	return slices.Contains([]string{lcCount, fmCount, llCount}, m.Protocol)
}

func (m method) hasBloom() bool { return m.Protocol == pprcPaper || m.isVariant() }

func (m method) hasCounters() bool {
	return m.hasBloom() || m == method{pprcDefault, she}
}

// A point is all that decides a measurement, besides the journal's origin.
type point struct {
	// Data is the digest of the records, or of the recipe of generated ones.
	Data string `json:"data"`
	// Records is the size of the set, the paper's |U|.
	Records int `json:"records"`
	method
	// Holders, Share and Counters are the paper's I, P and S.
	Holders  int     `json:"holders"`
	Share    float64 `json:"share"`
	Counters int     `json:"counters,omitempty"`
	// Side is that of the square range, in cells.
	Side int     `json:"side"`
	FP   float64 `json:"fp,omitempty"`
	// Placement and Trials are set for accuracy, and not for an encrypted run.
	Placement string `json:"placement,omitempty"`
	Trials    int    `json:"trials,omitempty"`
}

func (p point) timed() bool { return p.Trials == 0 }

// canonical clears the settings that p's method ignores, so that points which
// differ only in those are measured once.
func (p point) canonical() point {
	if !p.hasCounters() {
		p.Counters = 0
	}
	if !p.hasBloom() {
		p.FP = 0
	}
	return p
}

// atLeast reports whether p is the same encrypted run as q, or one that is no
// smaller in any setting.
func (p point) atLeast(q point) bool {
	return p.timed() && q.timed() && p.Data == q.Data && p.method == q.method && p.Records >= q.Records &&
		p.Holders >= q.Holders && p.Share >= q.Share && p.Counters >= q.Counters && p.Side >= q.Side && p.FP <= q.FP
}

func (p point) settings() settings.Settings {
	s := settings.Settings{Backend: p.Backend, Distinct: protocol.ByRecord.String()}
	if p.hasBloom() {
		s.Predicate, s.FP, s.MaxSide = settings.Bloom, &p.FP, &p.Side
	}
	if p.hasCounters() {
		s.Sketch, s.Counters = settings.Linear, &p.Counters
	}
	return s
}

// A seeded backend has the arithmetic of one backend, and lays out its tables as
// another does. Its hash functions and salts follow from a public seed, so that
// its answer can be checked exactly, and it warns of that.
type seeded struct {
	he.Backend
	packed bool
}

func (b seeded) Traits() he.Traits {
	traits := b.Backend.Traits()
	traits.Packed, traits.Warning = b.packed, "the salts and hash functions follow from a public seed"
	return traits
}

// The states of a point. Only the first three are stored.
const (
	measured   = "ok"
	overBudget = "over budget"
	refused    = "refused"
	skipped    = "skipped"
	leftOut    = "left out"
)

// An outcome is what became of a point.
type outcome struct {
	Status string `json:"status"`
	// Cause says why a point was refused.
	Cause string `json:"cause,omitempty"`
	// Budget is the seconds after which a run was cancelled.
	Budget   float64   `json:"budget_seconds,omitempty"`
	Accuracy *accuracy `json:"accuracy,omitempty"`
	Cost     *cost     `json:"cost,omitempty"`
	// Later is the cost of tva's second query.
	Later *cost `json:"later,omitempty"`
}
