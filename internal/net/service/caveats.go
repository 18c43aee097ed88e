package service

import "github.com/pprc-go/pprc/internal/net/wire"

// Caveats are what a holder or a worker says of the records behind one answer.
type Caveats struct {
	// Stale says that they may be out of date, or from a load that was not whole.
	Stale bool `json:"stale,omitempty"`
	// Incomplete says that bad rows were left out.
	Incomplete bool `json:"incomplete,omitempty"`
	// load is from nameOfLoads, and is set only on the way from a holder to the user.
	load uint64
}

// Worse returns the caveats of records that are partly c's and partly d's.
func (c Caveats) Worse(d Caveats) Caveats {
	return Caveats{Stale: c.Stale || d.Stale, Incomplete: c.Incomplete || d.Incomplete}
}

// ForCaller returns what to tell a caller. One of release 3c3aac0 would ignore Incomplete, and so
// is told that the records are stale.
func (c Caveats) ForCaller(knowsIncomplete bool) Caveats {
	if knowsIncomplete {
		return c
	}
	return Caveats{Stale: c.Stale || c.Incomplete, load: c.load}
}

// addTo names the holder in the outcome's list of each caveat that it has, and adds its load.
func (c Caveats) addTo(outcome *wire.Outcome, holder string) {
	if c.load != 0 {
		if outcome.Loads == nil {
			outcome.Loads = map[string]uint64{}
		}
		outcome.Loads[holder] = c.load
	}
	if c.Stale {
		outcome.Stale = append(outcome.Stale, holder)
	}
	if c.Incomplete {
		outcome.Incomplete = append(outcome.Incomplete, holder)
	}
}

// caveatsOf reads a holder's outcome, which can speak only of that holder.
func caveatsOf(outcome *wire.Outcome) Caveats {
	c := Caveats{Stale: len(outcome.GetStale()) > 0, Incomplete: len(outcome.GetIncomplete()) > 0}
	for _, load := range outcome.GetLoads() {
		c.load = load
	}
	return c
}
