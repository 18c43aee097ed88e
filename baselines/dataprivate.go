package baselines

import (
	"context"
	"encoding/binary"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/field"
	"github.com/pprc-go/pprc/protocol"
)

// dataPrivate hides the holders' counts but not the range: each holder counts
// in the clear and encrypts, and the aggregator adds.
type dataPrivate struct{}

func (dataPrivate) Name() string { return "data-private" }

func (dataPrivate) Uses() protocol.Uses { return protocol.Uses{Backend: true} }

func (dataPrivate) PlainCount(_, sum int64) int64 { return sum }

func (dataPrivate) Check(in Input) error { return new(dataPrivateRun).bind(in) }

// A dataPrivateRun is one query under way. A count travels as limbs, so small
// that the sum of all holders' cannot wrap.
type dataPrivateRun struct {
	session
	test  *protocol.RangeTest
	base  int64
	limbs int
}

func (r *dataPrivateRun) bind(in Input) (err error) {
	in.Config.Predicate = nil
	r.test, err = checkedTest(in.Backend.Traits(), in)
	if err != nil {
		return err
	}
	r.base = max(2, field.LeastModulus/int64(max(1, len(in.Holders))))
	for reach := int64(1); reach <= protocol.MaxRecords; reach *= r.base * r.base {
		r.limbs += 2
	}
	r.scheme, err = in.Backend.New(he.Circuit{Buckets: r.limbs, Shares: len(in.Holders)})
	return err
}

func (p dataPrivate) Count(ctx context.Context, in Input) (_ Report, err error) {
	var r dataPrivateRun
	r.Input, r.report, err = begin(p, in)
	if err != nil {
		return Report{}, err
	}
	if err := r.bind(in); err != nil {
		return Report{}, err
	}
	if err := r.start(ctx); err != nil {
		return Report{}, err
	}
	query, err := binary.Append(nil, binary.BigEndian, slices.Concat(in.Boxes...))
	if err != nil {
		return Report{}, err
	}
	aggregator, err := r.join(&r.report.Aggregator)
	if err != nil {
		return Report{}, err
	}
	request := r.send(query)
	sum, err := aggregator.collect(ctx, r.limbs, func(holder *party, data *protocol.Dataset, _ func(done, total int)) (he.Ciphertext, error) {
		count, err := r.ownCount(r.send(request), data)
		if err != nil {
			return nil, err
		}
		return holder.eval.Constant(r.split(count))
	})
	if err != nil {
		return Report{}, err
	}
	return aggregator.finish(ctx, r.limbs, func() (he.Ciphertext, error) { return sum, nil }, func(limbs []uint32) (protocol.Estimate, error) {
		return sumOfCounts(r.combine(limbs), len(in.Holders)), nil
	})
}

// ownCount returns how many identities a holder has in the boxes of a request.
func (r *dataPrivateRun) ownCount(request []byte, data *protocol.Dataset) (count int64, err error) {
	intervals := make(protocol.Box, len(request)/binary.Size(protocol.Interval{}))
	if _, err := binary.Decode(request, binary.BigEndian, intervals); err != nil {
		return 0, err
	}
	asked, err := r.test.Range(slices.Collect(slices.Chunk(intervals, len(r.Config.Extent)))...)
	if err != nil {
		return 0, err
	}
	var last protocol.Identity
	accepts := asked.Accepts()
	for id, cell := range data.All() {
		if accepts(cell) && (count == 0 || id != last) {
			count, last = count+1, id
		}
	}
	return count, nil
}

func (r *dataPrivateRun) split(count int64) []uint32 {
	limbs := make([]uint32, r.limbs)
	for i := range limbs {
		limbs[i], count = uint32(count%r.base), count/r.base
	}
	return limbs
}

func (r *dataPrivateRun) combine(limbs []uint32) (count int64) {
	for _, limb := range slices.Backward(limbs) {
		count = count*r.base + int64(limb)
	}
	return count
}
