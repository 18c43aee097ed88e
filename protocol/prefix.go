package protocol

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/field"
)

// Prefix is the quickest Predicate. Like [Digits] it has no false positives, and like
// [Bloom] its label is a plain product of look-ups. But the label of a record in
// range is any value other than 0, which is all that a [Sketch] needs.
//
// A coordinate is cut into digits. At each level it has a digit d, and a parent P:
// its higher digits as a number, plus 1. The child (P, d) is excluded if it lies wholly
// outside the span. That need only be said where its parent does not, and such a
// parent holds an end of the span. So for each d there are at most two, r₁ and r₂:
//
//	top level     F = T[d]                    0 if d is excluded, else random
//	other levels  F = 1 + S[d]·P + Q[d]·P²    = (1 − P/r₁)(1 − P/r₂)
//	label         the product of every F of every axis
//
// A set of cells is a top level whose digit is the whole coordinate. A long one is read from
// the wide table of [he.Circuit], as a [Raster] is.
//
// A Protocol chooses the digits for all axes together, and packs the tables of a query
// into few ciphertexts. Config.SharedAxes, Config.Raster and Config.Sets need Prefix.
// All this holds for a type that embeds Prefix too; see [HasOwnLabels].
//
// Only a [RangeTest], whose labels must be 1, calls Encode and Evaluate. There
// Prefix is Digits.
type Prefix struct{}

var _ labellingPredicate = Prefix{}

// String returns "prefix".
func (Prefix) String() string { return "prefix" }

// Layout is that of Digits.
func (Prefix) Layout(extent uint64, traits he.Traits) (Layout, error) {
	return Digits{}.Layout(extent, traits)
}

// Encode is that of Digits.
func (Prefix) Encode(axis Axis, span Span) [][]uint32 { return Digits{}.Encode(axis, span) }

// Evaluate is that of Digits.
func (Prefix) Evaluate(ctx context.Context, eval he.Evaluator, tables []he.Table, points Points) (he.Ciphertext, error) {
	return Digits{}.Evaluate(ctx, eval, tables, points)
}

// FalsePositives returns 0.
func (Prefix) FalsePositives(Axis, Span) float64 { return 0 }

// maxParents is the most parents that are all below every backend's modulus.
const maxParents = 1 << 20

// A factor is one F of Prefix: the test of one digit of one axis.
//
// A parent that is too long for the modulus is split into its high and low halves,
// P = (U, V), and then each end of the span has a factor of its own:
//
//	F = 1 + A[d]·U + B[d]·V + C[d]·(U² − n·V²)    = ((U − u)² − n·(V − v)²) / (u² − n·v²)
//
// As n is not a square, that is 0 only at the root (u, v). Here it is U that has the 1 added.
//
// Each F is scaled to make its first term 1, as that is the cheapest for a holder to add.
//
// The top levels of several axes may be fused into one factor, whose table has an entry for each
// combination of their digits. Or one top level may be cut into parts. Each part is then a
// factor that is 1 for the digits of the others.
type factor struct {
	kind factorKind
	axisDigit
	// fused has the other digits of a top level, from the more significant to the less.
	fused []axisDigit
	// A part has only so many values of the digit, from first on. If it is 0, f has them all.
	first, part uint64
}

// An axisDigit has radix values, and a step of it is unit cells.
type axisDigit struct {
	axis        int
	unit, radix uint64
}

// String is part of the wire format, as it goes into [labelling.choices].
func (f factor) String() string {
	text := fmt.Sprintf("{%d %d %d %d}", f.kind, f.axis, f.unit, f.radix)
	if f.fused != nil || f.part > 0 {
		text += fmt.Sprintf("%d(%d %d)", f.fused, f.first, f.part)
	}
	return text
}

type factorKind int

const (
	// filler is 1 for every record. It fills a half that no other factor takes.
	filler factorKind = iota
	topLevel
	level
	longLevelOfLo
	longLevelOfHi
)

// reads is the number of parts of the factor's table, such as S and Q.
func (f factor) reads() int { return min(int(f.kind), 3) }

func (f factor) size() int {
	if f.part > 0 {
		return int(f.part)
	}
	size := f.reads() * int(f.radix)
	for _, d := range f.fused {
		size *= int(d.radix)
	}
	return size
}

func (f factor) parent(x uint32) uint32 { return uint32(uint64(x) / (f.unit * f.radix)) }

// halves returns U and V.
func halves(parent uint32) (u, v uint32) { return parent>>16 + 1, parent & 0xffff }

// An algebra is the field of a backend, with a number that is no square in it.
type algebra struct {
	field.Field
	nonSquare uint32
}

func newAlgebra(modulus uint32) algebra {
	a := algebra{field.New(modulus), 2}
	for a.Pow(a.nonSquare, modulus/2) == 1 {
		a.nonSquare++
	}
	return a
}

func (a algebra) norm(u, v uint32) uint32 {
	return a.Sum(a.Mul(u, u), a.Neg(a.Mul(a.nonSquare, a.Mul(v, v))))
}

// terms sets b to read the tables for F: the places of its digit in a table that starts at first,
// and their weights. The records are those from start to end of on, which has their coordinates by
// axis. Their positions in b are further by offset.
func (f factor) terms(a algebra, b he.Blend, offset, first int, on [][]uint32, start, end int) {
	if f.kind == filler {
		return
	}
	if f.kind == topLevel {
		f.topTerms(b, offset, first, on, start, end)
		return
	}
	position, xs := offset+start, on[f.axis][start:end]
	var weights [3][]uint32
	for k := range f.reads() {
		weights[k] = b.Weight[k][position:][:len(xs)]
	}
	unit, radix, digits := uint32(f.unit), uint32(f.radix), b.Index[0][position:][:len(xs)]
	for i, x := range xs {
		node := x / unit
		digits[i] = int32(first) + int32(node%radix)
		if parent := node / radix; f.kind == level {
			weights[0][i], weights[1][i] = parent+1, a.Mul(parent+1, parent+1)
		} else {
			u, v := halves(parent)
			weights[0][i], weights[1][i], weights[2][i] = u, v, a.norm(u, v)
		}
	}
	for k := 1; k < f.reads(); k++ {
		places := b.Index[k][position:][:len(xs)]
		for i, digit := range digits {
			places[i] = digit + int32(k)*int32(radix)
		}
	}
}

func (f factor) topTerms(b he.Blend, offset, first int, on [][]uint32, start, end int) {
	size := uint32(f.size())
	for i := start; i < end; i++ {
		entry := on[f.axis][i]/uint32(f.unit) - uint32(f.first)
		for _, d := range f.fused {
			entry = entry*uint32(d.radix) + on[d.axis][i]/uint32(d.unit)
		}
		if entry < size {
			b.Index[0][offset+i], b.Weight[0][offset+i] = int32(first)+int32(entry), 1
		} else {
			b.Plain[offset+i] = 1 // The entry is in another part.
		}
	}
}

// constant returns the term of F that is not read.
func (f factor) constant() uint32 { return indicator(f.kind != topLevel) }

// encode fills in the factor's table, part after part.
func (f factor) encode(table []uint32, a algebra, asked filter, random *rand.Rand) {
	above := func(most uint32) uint32 { return most + 1 + random.Uint32N(a.Modulus()-most-1) }
	if f.kind == topLevel {
		for entry := range f.size() {
			if f.passes(asked, f.first+uint64(entry)) {
				table[entry] = above(0)
			}
		}
		return
	}
	radix, span := int(f.radix), asked.spans[f.axis]
	// excluded reports whether child d of the parent that holds an end is.
	excluded := func(end uint32, d int) bool {
		first := (uint64(f.parent(end))*f.radix + uint64(d)) * f.unit
		return span.misses(first, first+f.unit-1)
	}
	// A root that is not needed is a random number that is no parent.
	root := func(end uint32, d int) uint32 {
		if excluded(end, d) {
			return f.parent(end) + 1
		}
		return above(maxParents)
	}
	for d := range radix {
		switch f.kind {
		case level:
			r1, r2 := root(span.Lo, d), root(span.Hi, d)
			scale := a.Inverse(a.Mul(r1, r2))
			table[d], table[radix+d] = a.Mul(scale, a.Neg(a.Sum(r1, r2))), scale
		case longLevelOfLo, longLevelOfHi:
			end := span.Lo
			if f.kind == longLevelOfHi {
				end = span.Hi
			}
			u, v := halves(f.parent(end))
			if !excluded(end, d) {
				u = above(1 << 16)
			}
			scale := a.Inverse(a.norm(u, v))
			table[d], table[radix+d], table[2*radix+d] = a.Mul(scale, a.Neg(a.Mul(2, u))), a.Mul(scale, a.Mul(2*a.nonSquare, v)), scale
		}
	}
}

// passes reports whether none of the digits of an entry of a top level is excluded.
func (f factor) passes(asked filter, entry uint64) bool {
	for _, d := range slices.Backward(f.fused) {
		if asked.excludes(d, entry%d.radix) {
			return false
		}
		entry /= d.radix
	}
	return !asked.excludes(f.axisDigit, entry)
}

// A filter is what one box asks of each axis: a span, and a set unless that is nil.
type filter struct {
	spans []Span
	sets  [][]bool
}

// excludes reports whether a value of a top digit has no cell that passes. On an axis
// with a set, a value is one cell.
func (f filter) excludes(d axisDigit, value uint64) bool {
	set := f.sets[d.axis]
	return f.spans[d.axis].misses(value*d.unit, (value+1)*d.unit-1) || set != nil && !set[value]
}

// misses reports whether s has none of the cells from first to last.
func (s Span) misses(first, last uint64) bool {
	below, above := last < uint64(s.Lo), first > uint64(s.Hi)
	return s.Empty || below && above || s.Lo <= s.Hi && (below || above)
}
