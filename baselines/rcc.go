package baselines

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/internal/base/field"
	"github.com/pprc-go/pprc/internal/study/sketches"
	"github.com/pprc-go/pprc/protocol"
)

// rcc is range-cover comparison and then a sum. It runs on the roles and
// messages of package protocol, with a Predicate and a Sketch of its own.
type rcc struct{}

func (rcc) Name() string { return "rcc" }

func (rcc) Uses() protocol.Uses { return protocol.Uses{Backend: true} }

func (rcc) PlainCount(_, sum int64) int64 { return sum }

func (p rcc) Check(in Input) error {
	if len(in.Config.Extent) > protocol.MaxAxes {
		return fmt.Errorf("rcc takes at most %d axes, not %d", protocol.MaxAxes, len(in.Config.Extent))
	}
	in.Config.Predicate = rangeCover{}
	if _, err := checkedTest(in.Backend.Traits(), in); err != nil {
		return err
	}
	for i, box := range in.Boxes {
		if slices.ContainsFunc(in.Boxes[:i], func(other protocol.Box) bool { return boxesOverlap(box, other) }) {
			return errors.New("rcc counts a record once for each box that it lies in, so boxes must not overlap")
		}
	}
	if err := eachHolder(in, func(_ int, data *protocol.Dataset) error { return oneCellEach(data) }); err != nil {
		return err
	}
	return protocol.PPRC{}.Check(p.configure(in))
}

func (p rcc) Count(ctx context.Context, in Input) (Report, error) {
	if _, _, err := begin(p, in); err != nil {
		return Report{}, err
	}
	return protocol.PPRC{}.Count(ctx, p.configure(in))
}

// configure takes an Input whose grid and holders have been checked.
func (rcc) configure(in Input) Input {
	s, records := summing{used: 1, holders: len(in.Holders), factor: 1}, int64(0)
	for _, data := range in.Holders {
		records += int64(data.Len())
	}
	if records >= field.LeastModulus {
		// A hash fills a bucket to a quarter of the modulus at most, on average.
		s.used = 4 * int(records/field.LeastModulus+1)
	}
	for pair := range slices.Chunk(in.Config.Extent, 2) {
		for j := range uint64(codeFor(treeHeight(slices.Max(pair))).weight) {
			s.factor *= (j + 1) * (j + 1)
		}
	}
	in.Config.Predicate, in.Config.Sketch = rangeCover{}, s
	in.Guarded = false // Like every baseline, it trusts the aggregator.
	return in
}

func oneCellEach(data *protocol.Dataset) error {
	var last protocol.Identity
	seen := false
	for id := range data.All() {
		if seen && id == last {
			return fmt.Errorf("%w, and rcc would count it once for each", ErrDistinct)
		}
		last, seen = id, true
	}
	return nil
}

func boxesOverlap(a, b protocol.Box) bool {
	holds := func(in protocol.Interval, x uint32) bool { return x-in.Lo <= in.Hi-in.Lo }
	return slices.EqualFunc(a, b, func(x, y protocol.Interval) bool { return holds(x, y.Lo) || holds(y, x.Lo) })
}

// summing is the Sketch that adds up labels, and so removes no duplicates.
type summing struct {
	// used is the number of subtotals: 1, unless the total could wrap.
	used    int
	holders int
	// factor is the label of a record in range, which the user divides out.
	factor uint64
}

func (s summing) String() string { return fmt.Sprintf("sum(subtotals=%d)", s.used) }

func (s summing) Shape() (protocol.Shape, error) {
	return protocol.Shape{Rows: 1, Buckets: max(2, s.used)}, nil
}

func (s summing) Hasher(salt protocol.Salt, _ uint32) protocol.Hasher {
	return summingHasher{protocol.Linear{}.Hasher(salt, 0), salt, uint64(s.used)}
}

func (s summing) Estimate(view []uint32, modulus uint32) (protocol.Estimate, error) {
	f, sum := field.New(modulus), int64(0)
	inverse := f.Inverse(f.Reduce(s.factor))
	for _, subtotal := range view {
		sum += int64(f.Mul(subtotal, inverse))
	}
	return sumOfCounts(sum, s.holders), nil
}

// summingHasher has the weights of linear counting, which are all 1.
type summingHasher struct {
	protocol.Hasher
	salt protocol.Salt
	used uint64
}

func (h summingHasher) Buckets(ids []protocol.Identity, buckets []int32) {
	for i := range ids {
		hashes := sketches.Stream(&h.salt, &ids[i])
		buckets[i] = int32(hashes.Uint64() % h.used)
	}
}
