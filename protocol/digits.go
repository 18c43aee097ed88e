package protocol

import (
	"context"
	"math/bits"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/par"
)

// Digits is the default Predicate. It compares a coordinate with both ends of
// the span, hexadecimal digit by digit:
//
//	[lo ≤ x ≤ hi] = [x ≤ hi] − [x < lo]
//	[x < e]       = less₂ + equal₂ · (less₁ + equal₁ · less₀)
//
// It has no false positives, and its cost does not depend on the span. Three
// digits, the paper's K, cover 4,096 cells; a longer axis takes more.
type Digits struct{}

const radix = 16

// String returns "digits".
func (Digits) String() string { return "digits" }

// Layout has one table for each digit of each end: first hi's, then lo's, from
// the lowest digit up.
func (Digits) Layout(extent uint64, _ he.Traits) (Layout, error) {
	digits := max(1, (bits.Len64(extent-1)+3)/4)
	// An equality is a difference of two look-ups, and the two ends are subtracted.
	return Layout{Tables: 2 * digits, Size: radix, Depth: log2Ceil(digits), Degree: digits, Terms: 2 * 2}, nil
}

func digit(x uint32, k int) uint32 { return x >> (4 * k) % radix }

func indicator(b bool) uint32 {
	if b {
		return 1
	}
	return 0
}

// Encode fills the table of digit k of an end e with [d < e_k].
func (Digits) Encode(axis Axis, span Span) [][]uint32 {
	wraps := !span.Empty && span.Lo > span.Hi
	if span.Empty {
		span.Lo, span.Hi = 1, 0
	}
	digits := axis.Tables / 2
	tables := matrix(axis.Tables, radix)
	for d := range uint32(radix) {
		for k := range digits {
			tables[k][d] = indicator(d < digit(span.Hi, k))
			tables[digits+k][d] = indicator(d < digit(span.Lo, k))
		}
		tables[0][d] = indicator(d <= digit(span.Hi, 0))
		// Wrapped, the span is 1 + [x ≤ hi] − [x < lo]. A constant in the top
		// table cancels out of its equality, and so is only added.
		tables[digits-1][d] += indicator(wraps)
	}
	return tables
}

// FalsePositives returns 0.
func (Digits) FalsePositives(Axis, Span) float64 { return 0 }

// A comparison holds whether a run of a coordinate's digits is less than those
// of an end, and whether it is equal. A run that has the lowest digit needs no
// equality.
type comparison struct{ less, equal he.Ciphertext }

// Evaluate compares with each end and subtracts.
func (Digits) Evaluate(ctx context.Context, eval he.Evaluator, tables []he.Table, points Points) (he.Ciphertext, error) {
	digits := len(tables) / 2
	ends := [2][]comparison{make([]comparison, digits), make([]comparison, digits)}
	err := par.For(ctx, digits, func(k int) (err error) {
		ends[0][k], ends[1][k], err = compareDigit(ctx, eval, tables[k], tables[digits+k], points, k)
		return err
	})
	if err != nil {
		return nil, err
	}
	below, err := par.Map(ctx, 2, func(end int) (comparison, error) { return compareRun(ctx, eval, ends[end]) })
	if err != nil {
		return nil, err
	}
	return eval.Sub(below[0].less, below[1].less)
}

// compareDigit compares digit k with both ends. Equality needs no table of its
// own: equal[d] = less[(d−1) mod 16] − less[d] + [d = 0].
func compareDigit(ctx context.Context, eval he.Evaluator, hiTable, loTable he.Table, points Points, k int) (hi, lo comparison, err error) {
	at := points.Index(func(_ *Axis, x uint32) int { return int(digit(x, k)) })
	reads := []he.Read{{Table: hiTable, Index: at}, {Table: loTable, Index: at}}
	if k > 0 {
		before := points.Index(func(_ *Axis, x uint32) int { return int((digit(x, k) + radix - 1) % radix) })
		reads = append(reads, he.Read{Table: hiTable, Index: before}, he.Read{Table: loTable, Index: before})
	}
	found, err := eval.LookUp(ctx, reads...)
	if err != nil {
		return hi, lo, err
	}
	hi.less, lo.less = found[0], found[1]
	if k == 0 {
		return hi, lo, nil
	}
	isZero, err := eval.Constant(points.Values(func(x uint32) uint32 { return indicator(digit(x, k) == 0) }))
	if err != nil {
		return hi, lo, err
	}
	for i, end := range []*comparison{&hi, &lo} {
		step, err := eval.Sub(found[2+i], end.less)
		if err != nil {
			return hi, lo, err
		}
		end.equal, err = eval.Add(step, isZero)
		if err != nil {
			return hi, lo, err
		}
	}
	return hi, lo, nil
}

// compareRun combines digits, lowest first, as a tree of logarithmic depth.
func compareRun(ctx context.Context, eval he.Evaluator, digits []comparison) (run comparison, err error) {
	if len(digits) == 1 {
		return digits[0], nil
	}
	split := 1 << (log2Ceil(len(digits)) - 1)
	low, err := compareRun(ctx, eval, digits[:split])
	if err != nil {
		return run, err
	}
	high, err := compareRun(ctx, eval, digits[split:])
	if err != nil {
		return run, err
	}
	tie, err := eval.Mul(ctx, high.equal, low.less)
	if err != nil {
		return run, err
	}
	run.less, err = eval.Add(high.less, tie)
	if err != nil || low.equal == nil {
		return run, err
	}
	run.equal, err = eval.Mul(ctx, high.equal, low.equal)
	return run, err
}
