package bench

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

const (
	// The lengths of vectors: one that fills a BFV ciphertext, and one that an
	// unpacked backend gets through quickly.
	packedLen, unpackedLen = 1 << 14, 1 << 9
	tableLen               = 32
	// An operation is repeated as often as the Options say, and then until it has taken
	// minTime, or has run maxRuns times.
	minTime = 150 * time.Millisecond
	maxRuns = 200
)

// A Primitive is the cost of one operation of a backend.
type Primitive struct {
	Backend, Name string
	// Scheme is the encryption, and Sketch the sketch that its parameters have room for.
	Scheme *settings.Scheme
	Sketch string
	// Values is how many values an operation works on. It is 0 for a key.
	Values int
	// Cost is the mean of the runs, and Seconds has the wall time of each.
	protocol.Cost
	Seconds Spread
}

// A primitiveSuite is a scheme whose primitives are to be timed, on vectors of some length.
type primitiveSuite struct {
	backend, sketch string
	scheme          he.Scheme
	described       *settings.Scheme
	shape           protocol.Shape
	length          int
}

// A primitiveTimer times operations in turn, each on what those before it left behind.
// After an error it does nothing.
type primitiveTimer struct {
	primitiveSuite
	options   Options
	random    *rand.Rand
	key       he.SecretKey
	evaluator he.Evaluator
	measured  []Primitive
	err       error
}

// newPrimitiveSuite gives every backend the same circuit: three products deep, into the sketch of s.
func newPrimitiveSuite(ctx context.Context, plugins settings.Plugins, s settings.Settings) (primitiveSuite, error) {
	s.Raster, s.Pixel = nil, nil
	backend, config, err := plugins.Config(s, Extent())
	if err != nil {
		return primitiveSuite{}, err
	}
	shape, err := config.Sketch.Shape()
	if err != nil {
		return primitiveSuite{}, err
	}
	scheme, err := backend.New(he.Circuit{
		Table: tableLen, Depth: 3, Degree: 6, Terms: 4,
		Rows: shape.Rows, Buckets: shape.Buckets, Shuffle: shape.Shuffle, Shares: protocol.MaxAnswers,
	})
	if err != nil {
		return primitiveSuite{}, err
	}
	n := unpackedLen
	if backend.Traits().Packed {
		n = packedLen
	}
	described := settings.DescribeScheme(ctx, backend, scheme.Info(), config.Sketch, true)
	return primitiveSuite{s.Backend, config.Sketch.String(), scheme, described, shape, n}, nil
}

// measure times the primitives that o has chosen.
func (s primitiveSuite) measure(ctx context.Context, o Options) ([]Primitive, error) {
	r := &primitiveTimer{primitiveSuite: s, options: o, random: rand.New(rand.NewPCG(3, 4))}
	r.run(ctx)
	return r.measured, r.err
}

// once returns the result of f, unless there has been an error.
func once[T any](r *primitiveTimer, f func() (T, error)) (result T) {
	if r.err == nil {
		result, r.err = f()
	}
	return result
}

// timed records the cost of f, and returns its last result.
func timed[T any](ctx context.Context, r *primitiveTimer, name string, values int, f func() (T, error)) (result T) {
	r.repeat(ctx, name, values, func(cost *protocol.Cost) (err error) {
		defer cost.Start()()
		result, err = f()
		return err
	})
	return result
}

// repeat records what op adds to cost. The first run fills caches, among them that of SHE's
// primes, and does not count. An operation that was not chosen has only that run, since later
// ones may need its result.
func (r *primitiveTimer) repeat(ctx context.Context, name string, values int, op func(cost *protocol.Cost) error) {
	if r.err != nil {
		return
	}
	r.options.Progress(r.backend + ": " + name)
	p := Primitive{Backend: r.backend, Name: name, Scheme: r.described, Sketch: r.sketch, Values: values}
	var total protocol.Cost
	wanted, runs := r.options.wants(name), 0
	err := op(new(protocol.Cost))
	for ; wanted && err == nil && (runs < r.options.Repeat || total.Wall < minTime && runs < maxRuns); runs++ {
		before := total.Wall
		err = cmp.Or(op(&total), ctx.Err())
		p.Seconds.add((total.Wall - before).Seconds())
	}
	switch {
	case err != nil:
		r.err = fmt.Errorf("%s: %w", name, err)
	case wanted:
		p.Cost = protocol.Cost{Wall: total.Wall / time.Duration(runs), CPU: total.CPU / time.Duration(runs)}
		r.measured = append(r.measured, p)
	}
}

func (r *primitiveTimer) values(n int, below uint32) []uint32 {
	values := make([]uint32, n)
	for i := range values {
		values[i] = r.random.Uint32N(below)
	}
	return values
}

// load encrypts values, and hands them to the evaluator.
func (r *primitiveTimer) load(values []uint32) he.Ciphertext {
	data := once(r, func() ([]byte, error) { return r.key.Encrypt(values) })
	return once(r, func() (he.Ciphertext, error) { return r.evaluator.Load(he.Input, data, len(values)) })
}

func (r *primitiveTimer) run(ctx context.Context) {
	r.key = timed(ctx, r, "keygen", 0, func() (he.SecretKey, error) { return r.scheme.GenerateKey(ctx) })
	r.evaluator = once(r, func() (he.Evaluator, error) { return r.scheme.NewEvaluator(r.key.PublicKey()) })
	key, e, n, modulus := r.key, r.evaluator, r.length, r.scheme.Info().Modulus

	plain := r.values(n, modulus)
	timed(ctx, r, "encrypt", n, func() ([]byte, error) { return key.Encrypt(plain) })
	a, b := r.load(plain), r.load(r.values(n, modulus))
	timed(ctx, r, "add", n, func() (he.Ciphertext, error) { return e.Add(a, b) })
	timed(ctx, r, "mul", n, func() (he.Ciphertext, error) { return e.Mul(ctx, a, b) })
	// Exchanging the halves is the one rotation that every evaluator offers by itself.
	timed(ctx, r, "rotate", n, func() (he.Ciphertext, error) { return e.Swap(a) })
	if r.options.wants("table") || r.options.wants("lookup") {
		r.lookUp(ctx)
	}
	if r.options.wants("accumulate") {
		r.accumulate(ctx)
	}

	sealed := timed(ctx, r, "seal", n, func() ([]byte, error) { return e.Seal(ctx, he.Result, a) })
	opened := timed(ctx, r, "decrypt", n, func() ([]uint32, error) { return key.Decrypt(sealed, n) })
	if r.err == nil && !slices.Equal(opened, plain) {
		r.err = fmt.Errorf("decrypt: %d values do not come back as they were encrypted", n)
	}
}

func (r *primitiveTimer) lookUp(ctx context.Context) {
	e, n := r.evaluator, r.length
	entries := r.load(r.values(tableLen, 2))
	table := timed(ctx, r, "table", tableLen, func() (he.Table, error) { return e.NewTable(ctx, entries) })
	index := make([]int32, n)
	for i := range index {
		index[i] = int32(i/(n/2)*tableLen/2) + r.random.Int32N(tableLen/2) // Each half reads its own.
	}
	timed(ctx, r, "lookup", n, func() ([]he.Ciphertext, error) { return e.LookUp(ctx, he.Read{Table: table, Index: index}) })
}

func (r *primitiveTimer) accumulate(ctx context.Context) {
	e, n, shape, modulus := r.evaluator, r.length, r.shape, r.scheme.Info().Modulus
	groups := make([]he.Group, n/2)
	for i := range groups {
		groups[i] = he.Group{Bucket: int32(i % shape.Buckets), Records: 1}
	}
	batches := once(r, func() ([]he.Batch, error) { return e.NewAccumulator().Plan(groups) })
	labels, weights := make([]he.Ciphertext, len(batches)), make([][][]uint32, len(batches))
	for i, batch := range batches {
		records, _ := batch.Positions()
		half := make([]uint32, len(records))
		for at, record := range records {
			if record != he.None {
				half[at] = 1
			}
		}
		labels[i] = r.load(slices.Repeat(half, 2))
		for range shape.Rows {
			weights[i] = append(weights[i], r.values(len(records), modulus))
		}
	}
	r.repeat(ctx, "accumulate", len(groups), func(cost *protocol.Cost) error {
		sketch := e.NewAccumulator()
		batches, err := sketch.Plan(groups)
		defer cost.Start()()
		for i := 0; err == nil && i < len(batches); i++ {
			err = sketch.Add(ctx, batches[i], labels[i], weights[i])
		}
		return err
	})
}
