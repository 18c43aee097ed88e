package baselines

import (
	"context"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/study/sketches"
	"github.com/pprc-go/pprc/protocol"
)

// A variant is lc-count, fm-count or ll-count: the range test of PPRC, and then
// a sketch of bits that is merged by an encrypted OR.
type variant sketches.Kind

func (v variant) Name() string { return string(v) }

func (variant) Uses() protocol.Uses {
	return protocol.Uses{Backend: true, Predicate: true, Counters: true}
}

func (v variant) SketchKind() sketches.Kind { return sketches.Kind(v) }

func (v variant) Check(in Input) error { return new(variantRun).bind(v, in) }

// A variantRun is one query under way.
type variantRun struct {
	session
	test   *protocol.RangeTest
	design sketches.Design
	// bound is the most that a counter of any holder can be.
	bound int64
}

// bind checks in and derives all that is public.
func (r *variantRun) bind(v variant, in Input) (err error) {
	r.test, err = checkedTest(in.Backend.Traits(), in)
	if err != nil {
		return err
	}
	r.design, err = sketches.New(sketches.Kind(v), in.Config.Sketch, in.Holders)
	if err != nil {
		return err
	}
	c := r.test.Circuit()
	c.Depth, c.Degree = max(c.Depth, refreshDepth), max(c.Degree, 1<<refreshDepth)
	c.Rows, c.Buckets = r.design.Shape()
	c.Shares = len(in.Holders) + 1 // The aggregator's mask is a share too.
	r.bound = 1
	for _, data := range in.Holders {
		r.bound = max(r.bound, int64(data.Len())*int64(c.Passes))
	}
	r.scheme, err = in.Backend.New(c)
	return err
}

func (v variant) Count(ctx context.Context, in Input) (_ Report, err error) {
	var r variantRun
	r.Input, r.report, err = begin(v, in)
	if err != nil {
		return Report{}, err
	}
	if err := r.bind(v, in); err != nil {
		return Report{}, err
	}
	if err := r.start(ctx); err != nil {
		return Report{}, err
	}
	asked, query, err := r.ask(ctx)
	if err != nil {
		return Report{}, err
	}
	aggregator, err := r.join(&r.report.Aggregator)
	if err != nil {
		return Report{}, err
	}
	salt, err := sketches.NewSalt(in.Config.Rand)
	if err != nil {
		return Report{}, err
	}
	request := slices.Concat(salt[:], r.send(query))
	sum, err := aggregator.collect(ctx, r.design.Len(), func(holder *party, data *protocol.Dataset, progress func(done, total int)) (he.Ciphertext, error) {
		return r.answer(ctx, holder, r.send(request), data, progress)
	})
	if err != nil {
		return Report{}, err
	}
	var runs value
	return aggregator.finish(ctx, r.design.Len(), func() (_ he.Ciphertext, err error) {
		runs, err = r.merge(ctx, aggregator, sum)
		if err != nil {
			return nil, err
		}
		// Under a mask whose sum is zero, the user learns only the total.
		mask := r.mask(runs.Len())
		mask[0] = r.field.Neg(r.field.Sum(mask[1:]...))
		return aggregator.addPlain(ctx, runs, mask)
	}, func(view []uint32) (protocol.Estimate, error) {
		e, err := r.design.Estimate(int(r.field.Mul(runs.scale, r.field.Sum(view...))))
		return asked.Widen(e), err
	})
}

func (r *variantRun) ask(ctx context.Context) (*protocol.Range, []byte, error) {
	r.Progress(Progress{Stage: Asking})
	defer r.report.User.Start()()
	asked, err := r.test.Range(r.Boxes...)
	if err != nil {
		return nil, nil, err
	}
	query, err := asked.Encrypt(ctx, r.key)
	return asked, query, err
}

// answer returns a holder's sketch, with 1 in each counter that a record in
// range reaches.
func (r *variantRun) answer(ctx context.Context, holder *party, request []byte, data *protocol.Dataset, progress func(done, total int)) (he.Ciphertext, error) {
	salt := protocol.Salt(request)
	rows, _ := r.design.Shape()
	counters, err := r.test.Accumulate(ctx, r.scheme, holder.eval, request[len(salt):], data, rows, r.design.Hasher(salt), progress)
	if err != nil {
		return nil, err
	}
	set, err := holder.zeroTest(ctx, value{Ciphertext: counters, depth: refreshDepth, scale: 1}, r.bound)
	return set.Ciphertext, err
}

// merge turns the sum of the holders' sketches into their OR, and leaves 1 only
// in the leading run of each array.
func (r *variantRun) merge(ctx context.Context, aggregator *party, sum he.Ciphertext) (value, error) {
	counters := value{Ciphertext: sum, depth: refreshDepth, scale: r.zeroTestScale(r.bound), shares: true}
	marks, err := aggregator.zeroTest(ctx, counters, int64(len(r.Holders)))
	if err == nil && !r.design.RunsOfOnes() {
		marks, err = aggregator.subtractFrom(1, marks)
	}
	if err != nil {
		return value{}, err
	}
	return aggregator.runningProducts(ctx, marks, r.design.Width)
}
