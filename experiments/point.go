package experiments

// The placements of queries.
const uniform, centred = "uniform", "centred"

// A method is a protocol on a backend. In trials of accuracy, clear stands in
// for the backend, with the same tables and defaults.
type method struct {
	Protocol string `json:"protocol"`
	Backend  string `json:"backend,omitempty"`
}

// A series is a method, with what its rows in the results need to know of it.
type series struct {
	method
	// counters, bloom and powerSum mean that it takes S, the settings of a filter and
	// ExactUpTo, and later that it reports the cost of a second query.
	counters, bloom, powerSum, later bool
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
	// Hashes, MaxSide and ExactUpTo are 0 for the backend's default, Side and the series' own size.
	Hashes    int `json:"hashes,omitempty"`
	MaxSide   int `json:"max_side,omitempty"`
	ExactUpTo int `json:"exact_up_to,omitempty"`
	// Probed means that the runs also measure memory and noise, which disturbs their times a little.
	Probed bool `json:"probed,omitempty"`
}

func (p point) timed() bool { return p.Trials == 0 }

func (p point) hasCounters() bool { return p.Counters != 0 }

func (p point) hasBloom() bool { return p.FP != 0 }

// under gives p the method of s. It clears the settings that s ignores, so that
// points which differ only in those are measured once.
func (p point) under(s series) point {
	p.method = s.method
	if !s.counters {
		p.Counters = 0
	}
	if !s.bloom {
		p.FP, p.Hashes, p.MaxSide = 0, 0, 0
	}
	if !s.powerSum {
		p.ExactUpTo = 0
	}
	return p
}

// atLeast reports whether p is the same encrypted run as q, or one that is no
// smaller in any setting.
func (p point) atLeast(q point) bool {
	return p.timed() && q.timed() && p.Data == q.Data && p.method == q.method && p.Records >= q.Records &&
		p.Holders >= q.Holders && p.Share >= q.Share && p.Counters >= q.Counters && p.Side >= q.Side && p.FP <= q.FP &&
		p.Hashes == q.Hashes && p.MaxSide == q.MaxSide && p.ExactUpTo == q.ExactUpTo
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
	Cost     *timing   `json:"cost,omitempty"`
	// Later is the cost of a second query, as under tva.
	Later *timing `json:"later,omitempty"`
	// Resolved is zero in points from versions 1 and 2 of the journal.
	Resolved resolved `json:"resolved,omitzero"`
}

// runs is the number of encrypted runs behind o.
func (o outcome) runs() int {
	if o.Cost == nil {
		return 0
	}
	return len(o.Cost.Critical)
}
