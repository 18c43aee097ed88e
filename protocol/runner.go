package protocol

import (
	"context"

	"github.com/pprc-go/pprc/he"
)

// A Runner is a way to count the records that several holders have in a range,
// with all parties in this process. [PPRC] is one, and package baselines has
// those that it is compared with.
//
// A Runner that ignores some of its Input should also have the method
//
//	Uses() protocol.Uses
type Runner interface {
	// Name is the short name by which people choose it.
	Name() string
	// Check returns the error with which Count would refuse in. It makes no
	// keys, and accepts an Input that has no holders yet.
	Check(in Input) error
	// Count checks in and runs one query, key generation included. CPU time is
	// that of the process, so it is right only if nothing else runs meanwhile.
	Count(ctx context.Context, in Input) (Report, error)
}

// Uses says which parts of an Input a Runner reads, so that a setting that it
// would ignore can be refused.
type Uses struct {
	Backend, Predicate, Sketch, Noise bool
	// Counters means that it has a sketch of its own, which takes its number of
	// counters from a [Linear].
	Counters bool
	// Prefix means that it takes [Prefix], with labels other than 1, a [Raster] and sets.
	Prefix bool
	// Sets means that it tests Input.Sets on the axes of Config.Sets.
	Sets bool
}

// A selectiveRunner is a Runner that ignores some of its Input.
type selectiveRunner interface{ Uses() Uses }

// UsesOf returns what r uses: everything but Prefix and Sets, unless it says otherwise.
func UsesOf(r Runner) Uses {
	if stated, ok := r.(selectiveRunner); ok {
		return stated.Uses()
	}
	return Uses{Backend: true, Predicate: true, Sketch: true, Noise: true, Counters: true}
}

// An Input is a question, and the holders who answer it.
type Input struct {
	Backend he.Backend
	// Config holds the public settings.
	Config Config
	// Holders has the records of each holder.
	Holders []*Dataset
	// Boxes is the range: a record counts if it lies in any of them.
	Boxes []Box
	// Sets narrows the range on the axes of Config.Sets, as in a [Selection].
	Sets [][]bool
	// Progress, if not nil, is called by one goroutine at a time.
	Progress func(Progress)
	// Guarded has [Run] take the rounds of a [Charter], as a federation does, in place of
	// the paper's. Other protocols ignore it.
	Guarded bool
	// MeasureNoise has [Run] fill in Report.NoiseBits and NoiseRoom, if the backend's keys are
	// [he.NoiseMeter]s. No party is charged for the time. Other protocols ignore it.
	MeasureNoise bool
}

func (in Input) selection() Selection { return Selection{in.Boxes, in.Sets} }

// A Stage is a part of a run.
type Stage int

// The stages, in order. A Runner leaves out those that it does not have.
const (
	GeneratingKeys Stage = iota
	Asking
	Answering
	Finishing
)

// Progress says how far a run has come.
type Progress struct {
	Stage Stage
	// While Answering, Holder is the index of the holder at work, which has
	// finished the share Done of its batches, from 0 to 1.
	Holder int
	Done   float64
	// Query is the index of the query under way, where there are several Queries.
	Query, Queries int
}
