package protocol

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/he"
)

// A RangeTest is the private range predicate by itself, for building a protocol
// that merges or opens its sketches in another way than [Protocol] does:
//
//  1. Every party completes Circuit and derives an [he.Scheme] from it.
//  2. The user calls Range, and sends what [Range.Encrypt] returns.
//  3. Each holder calls Accumulate, and gets an encrypted matrix.
//
// Sealing that matrix, and hiding what the user must not see of it, are left to
// the caller. A RangeTest is safe for concurrent use.
type RangeTest struct {
	// p has no scheme and no shape.
	p Protocol
}

// NewRangeTest checks c for a backend with the given traits. It does not use
// c.Sketch, and refuses c.Noise, c.Raster and c.Sets.
func NewRangeTest(traits he.Traits, c Config) (*RangeTest, error) {
	c, err := c.normalize(traits)
	if err != nil {
		return nil, err
	}
	if c.Noise != nil {
		return nil, errors.New("noise is added by a Protocol's aggregator, and a range test has none")
	}
	if c.Raster != nil {
		return nil, errors.New("a range test takes boxes, and no raster")
	}
	if len(c.Sets) > 0 {
		return nil, errors.New("a range test takes boxes, and no sets")
	}
	perAxis, err := newPerAxis(c, traits)
	if err != nil {
		return nil, err
	}
	return &RangeTest{Protocol{config: c, perAxis: perAxis, labelling: perAxis}}, nil
}

// Circuit bounds the work of Accumulate. The caller sets Rows, Buckets, Shares
// and Shuffle, and may raise the other fields.
func (t *RangeTest) Circuit() he.Circuit {
	c := t.p.perAxis.circuit()
	c.Passes = t.p.config.Boxes
	return c
}

// CheckRange returns the error that Range would return for boxes.
func (t *RangeTest) CheckRange(boxes ...Box) error { return t.p.CheckRange(boxes...) }

// CheckData returns the error that Accumulate would return for data that does
// not fit the settings.
func (t *RangeTest) CheckData(data *Dataset) error { return t.p.CheckData(data) }

// A Range is a set of boxes with the Predicate's hash functions for one query.
// It stays with the user.
type Range struct {
	perAxis *perAxis
	seed    uint32
	spans   [][]Span
	// sets has, by axis, the cells that pass, or nil for all.
	sets [][]bool
}

// Range clips the boxes to the grid, and draws the hash functions.
func (t *RangeTest) Range(boxes ...Box) (*Range, error) {
	spans, err := t.p.perAxis.spans(boxes)
	if err != nil {
		return nil, err
	}
	var seed [seedSize]byte
	if err := t.p.random(seed[:]); err != nil {
		return nil, err
	}
	return &Range{perAxis: t.p.perAxis, seed: binary.BigEndian.Uint32(seed[:]), spans: spans}, nil
}

// Encrypt returns the message for the holders. Its length follows from the
// settings alone. It has no header: the caller's own framing must tie it to the
// settings and the key.
func (r *Range) Encrypt(ctx context.Context, key he.SecretKey) ([]byte, error) {
	tables, err := encryptRange(ctx, r.perAxis, r, encoding{}, nil, key)
	if err != nil {
		return nil, err
	}
	return append(binary.BigEndian.AppendUint32(nil, r.seed), tables...), nil
}

// Widen lowers the low end of e, to allow for the Predicate's false positives.
func (r *Range) Widen(e Estimate) Estimate {
	return allowForFalsePositives(e, r.perAxis.falseShare(r.seed, r.spans))
}

// Accepts returns the test in the clear: a function that reports whether
// Accumulate counts a record in a cell of the grid. It includes the
// [Predicate]'s false positives. The function panics if it has to call the
// Predicate's Evaluate, and that fails on the Predicate's own tables.
func (r *Range) Accepts() func(cell []uint32) bool {
	var boxes [][]func(uint32) bool
	for _, spans := range r.spans {
		if slices.ContainsFunc(spans, func(s Span) bool { return s.Empty }) {
			continue
		}
		box := make([]func(uint32) bool, r.perAxis.real)
		for i := range box {
			box[i] = accepts(r.perAxis.predicate, r.perAxis.axis(i, r.seed), spans[i])
		}
		boxes = append(boxes, box)
	}
	return func(cell []uint32) bool {
		return slices.ContainsFunc(boxes, func(box []func(uint32) bool) bool {
			for axis, passes := range box {
				if !passes(cell[axis]) {
					return false
				}
			}
			return true
		})
	}
}

// Accumulate tests each record of data against an encrypted range. It returns
// the matrix, row after row, to which every record has added its identity's
// weights, in its identity's bucket, once for each box that it lies in. rows is
// that of the scheme's Circuit, and progress is as in [Protocol.Answer].
func (t *RangeTest) Accumulate(ctx context.Context, scheme he.Scheme, eval he.Evaluator, message []byte,
	data *Dataset, rows int, hasher Hasher, progress func(done, total int),
) (he.Ciphertext, error) {
	p := t.p
	p.scheme, p.shape.Rows = scheme, max(rows, 1)
	if err := p.CheckData(data); err != nil {
		return nil, err
	}
	if size := seedSize + encryptedSize(scheme, p.labelling.passes()...); len(message) != size {
		return nil, badMessage(queryKind, fmt.Sprintf("%d bytes where %d are expected", len(message), size))
	}
	return p.sketch(ctx, eval, query{seed: binary.BigEndian.Uint32(message), tables: message[seedSize:]}, hasher, data, progress)
}
