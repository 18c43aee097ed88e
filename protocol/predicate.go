package protocol

import (
	"context"
	"fmt"

	"github.com/pprc-go/pprc/he"
)

// A Predicate tests a coordinate against a secret span, by look-ups in tables
// that the user encrypts. It deals with one axis. The protocol puts two axes
// in the halves of each vector, and multiplies the axes together.
//
// A Predicate with false positives should also have the method
//
//	Accepts(axis Axis, span Span) func(coordinate uint32) bool
//
// which returns Evaluate in the clear. Without it [Range.Accepts] calls Evaluate
// for each coordinate, which is slower.
type Predicate interface {
	// String names the predicate with all its settings. Parties compare it.
	fmt.Stringer
	// Layout checks the settings and sizes the tables for an axis of extent
	// cells.
	Layout(extent uint64, traits he.Traits) (Layout, error)
	// Encode returns the Layout's tables for a span. It runs at the user.
	Encode(axis Axis, span Span) [][]uint32
	// Evaluate returns 1 for each point in the span and 0 for any other. It
	// runs at a holder, and tables are those of Encode, in order. It must be 0
	// where the batch has no record, as it is if built from Index and Values.
	Evaluate(ctx context.Context, eval he.Evaluator, tables []he.Table, points Points) (he.Ciphertext, error)
	// FalsePositives returns how many coordinates outside the span the tables
	// accept, or the expected number if that is too slow to find.
	FalsePositives(axis Axis, span Span) float64
}

// A Layout is the public shape of a Predicate on one axis.
type Layout struct {
	// Tables is the number of tables, and Size the length of each.
	Tables, Size int
	// Depth, Degree and Terms bound Evaluate, as in he.Circuit.
	Depth, Degree, Terms int
	// MaxSide is the most cells in a span. Zero means no limit.
	MaxSide uint64
}

// An Axis is the public context of a Predicate's work on one axis.
type Axis struct {
	Layout
	// Extent is the number of cells. The Layout may be that of a longer axis.
	Extent uint64
	// Seed chooses hash functions. It is fresh for each query and axis.
	Seed uint32
}

// A Span is a set of cells within an axis: none if Empty, else Lo to Hi
// inclusive. If Lo is above Hi, it runs to the axis's end and on from 0.
type Span struct {
	Lo, Hi uint32
	Empty  bool
}

func (s Span) len(extent uint64) uint64 {
	if s.Empty {
		return 0
	}
	return (uint64(s.Hi)+extent-uint64(s.Lo))%extent + 1
}

// contains takes a span that is not empty.
func (s Span) contains(x uint32) bool { return x-s.Lo <= s.Hi-s.Lo }

// Points are the coordinates of a batch of records on two axes.
type Points struct {
	axes [2]Axis
	// coordinates has the first axis in its first half, the second in the other.
	coordinates []uint32
	records     []int32
}

// Index returns the he.Read index that reads a table, for each point, at the
// place that at gives, from 0 up to the Layout's Size.
func (p Points) Index(at func(axis *Axis, coordinate uint32) int) []int32 {
	index := make([]int32, 0, len(p.coordinates))
	for half := range p.axes {
		axis := &p.axes[half]
		for i, c := range p.coordinates[half*len(p.records):][:len(p.records)] {
			place := he.None
			if p.records[i] != he.None {
				place = half*axis.Size + at(axis, c)
			}
			index = append(index, int32(place))
		}
	}
	return index
}

// Values returns a plain vector with the value of f for each point. Like a
// look-up by Index, it is 0 where the batch has no record.
func (p Points) Values(f func(coordinate uint32) uint32) []uint32 {
	values := make([]uint32, len(p.coordinates))
	for i, c := range p.coordinates {
		if p.records[i%len(p.records)] != he.None {
			values[i] = f(c)
		}
	}
	return values
}

// A ConfigurablePredicate is a [Predicate] whose settings people can choose in the form in which
// String prints them, name(setting=value,...), as for an [he.Configurable].
type ConfigurablePredicate interface {
	Predicate
	// With returns a ConfigurablePredicate that differs in one setting, or an error that says
	// which values the setting takes.
	With(name, value string) (Predicate, error)
}
