package bench

import (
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
	// An operation is repeated until it has taken minTime, or maxRuns times.
	minTime = 150 * time.Millisecond
	maxRuns = 200
)

// A Primitive is the mean cost of one operation of a backend.
type Primitive struct {
	Backend, Name string
	// Values is how many values an operation works on. It is 0 for a key.
	Values int
	protocol.Cost
}

// A primitiveTimer times operations in turn, each on what those before it left behind.
// After an error it does nothing.
type primitiveTimer struct {
	backend  string
	progress func(string)
	random   *rand.Rand
	measured []Primitive
	err      error
}

// primitives measures a backend on the circuit of its default settings.
func primitives(ctx context.Context, plugins settings.Plugins, name string, progress func(string)) ([]Primitive, error) {
	backend, config, err := plugins.Config(settings.Settings{Backend: name}, Extent())
	if err != nil {
		return nil, err
	}
	shape, err := config.Sketch.Shape()
	if err != nil {
		return nil, err
	}
	scheme, err := backend.New(he.Circuit{
		Table: tableLen, Depth: 3, Degree: 6, Terms: 4,
		Rows: shape.Rows, Buckets: shape.Buckets, Shuffle: shape.Shuffle, Shares: protocol.MaxAnswers,
	})
	if err != nil {
		return nil, err
	}
	n := unpackedLen
	if backend.Traits().Packed {
		n = packedLen
	}
	r := &primitiveTimer{backend: name, progress: progress, random: rand.New(rand.NewPCG(3, 4))}
	r.run(ctx, scheme, shape, n)
	return r.measured, r.err
}

// once returns the result of f, unless there has been an error.
func once[T any](r *primitiveTimer, f func() (T, error)) (result T) {
	if r.err == nil {
		result, r.err = f()
	}
	return result
}

// timed records the mean cost of f, and returns its last result.
func timed[T any](ctx context.Context, r *primitiveTimer, name string, values int, f func() (T, error)) (result T) {
	r.repeat(ctx, name, values, func(cost *protocol.Cost) (err error) {
		defer cost.Start()()
		result, err = f()
		return err
	})
	return result
}

// repeat records the mean of what op adds to cost. The first run fills caches,
// among them that of SHE's primes, and does not count.
func (r *primitiveTimer) repeat(ctx context.Context, name string, values int, op func(cost *protocol.Cost) error) {
	if r.err != nil {
		return
	}
	r.progress(r.backend + ": " + name)
	var cost protocol.Cost
	var runs time.Duration
	err := op(new(protocol.Cost))
	for ; err == nil && cost.Wall < minTime && runs < maxRuns; runs++ {
		err = ctx.Err()
		if err == nil {
			err = op(&cost)
		}
	}
	if err != nil {
		r.err = fmt.Errorf("%s: %w", name, err)
		return
	}
	r.measured = append(r.measured, Primitive{r.backend, name, values, protocol.Cost{Wall: cost.Wall / runs, CPU: cost.CPU / runs}})
}

func (r *primitiveTimer) values(n int, below uint32) []uint32 {
	values := make([]uint32, n)
	for i := range values {
		values[i] = r.random.Uint32N(below)
	}
	return values
}

func (r *primitiveTimer) run(ctx context.Context, scheme he.Scheme, shape protocol.Shape, n int) {
	modulus := scheme.Info().Modulus
	key := timed(ctx, r, "keygen", 0, func() (he.SecretKey, error) { return scheme.GenerateKey(ctx) })
	e := once(r, func() (he.Evaluator, error) { return scheme.NewEvaluator(key.PublicKey()) })
	load := func(values []uint32) he.Ciphertext {
		data := once(r, func() ([]byte, error) { return key.Encrypt(values) })
		return once(r, func() (he.Ciphertext, error) { return e.Load(he.Input, data, len(values)) })
	}

	plain := r.values(n, modulus)
	timed(ctx, r, "encrypt", n, func() ([]byte, error) { return key.Encrypt(plain) })
	a, b := load(plain), load(r.values(n, modulus))
	timed(ctx, r, "add", n, func() (he.Ciphertext, error) { return e.Add(a, b) })
	timed(ctx, r, "mul", n, func() (he.Ciphertext, error) { return e.Mul(ctx, a, b) })

	entries := load(r.values(tableLen, 2))
	table := timed(ctx, r, "table", tableLen, func() (he.Table, error) { return e.NewTable(ctx, entries) })
	index := make([]int32, n)
	for i := range index {
		index[i] = int32(i/(n/2)*tableLen/2) + r.random.Int32N(tableLen/2) // Each half reads its own.
	}
	timed(ctx, r, "lookup", n, func() ([]he.Ciphertext, error) { return e.LookUp(ctx, he.Read{Table: table, Index: index}) })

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
		labels[i] = load(slices.Repeat(half, 2))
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

	sealed := timed(ctx, r, "seal", n, func() ([]byte, error) { return e.Seal(ctx, he.Result, a) })
	opened := timed(ctx, r, "decrypt", n, func() ([]uint32, error) { return key.Decrypt(sealed, n) })
	if r.err == nil && !slices.Equal(opened, plain) {
		r.err = fmt.Errorf("decrypt: %d values do not come back as they were encrypted", n)
	}
}
