package bfv

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/testing/longtest"
	"github.com/pprc-go/pprc/protocol"
)

// A watchedBackend keeps the secret key, and the first vector that is sealed.
type watchedBackend struct {
	Backend
	party
	sealed *vector
}

type watchedScheme struct {
	*scheme
	watcher *watchedBackend
}

type watchedEvaluator struct {
	*evaluator
	watcher *watchedBackend
}

func (w *watchedBackend) New(c he.Circuit) (he.Scheme, error) {
	s, err := w.Backend.New(c)
	if err != nil {
		return nil, err
	}
	return watchedScheme{s.(*scheme), w}, nil
}

func (s watchedScheme) GenerateKey(ctx context.Context) (he.SecretKey, error) {
	s.watcher.key = must(s.scheme.GenerateKey(ctx)).(*secretKey)
	return s.watcher.key, nil
}

func (s watchedScheme) NewEvaluator(public []byte) (he.Evaluator, error) {
	s.watcher.eval = must(s.scheme.NewEvaluator(public)).(*evaluator)
	return watchedEvaluator{s.watcher.eval, s.watcher}, nil
}

func (s watchedScheme) LoadBundle(ctx context.Context, _ he.Evaluator, data []byte, lengths []int, values int) ([]he.Table, error) {
	return s.scheme.LoadBundle(ctx, s.watcher.eval, data, lengths, values)
}

func (e watchedEvaluator) Seal(ctx context.Context, f he.Form, c he.Ciphertext) ([]byte, error) {
	if v := c.(*vector); e.watcher.sealed == nil {
		e.watcher.sealed = &vector{noise: v.noise, pages: []page{v.pages[0].clone()}}
	}
	return e.evaluator.Seal(ctx, f, c)
}

// One id has 2²⁰ cells, which would fill 128 sheets. Those that the query cannot tell apart must be
// merged, or the sheets would be equal, and their noise would add up in full.
func TestBulkNoiseOfEqualSheets(t *testing.T) {
	longtest.Only(t)
	const side = 1 << 10
	extent, raster := []uint64{1 << 16, 1 << 16}, &protocol.Raster{Axes: 2, Side: 8, Pixel: side}
	for name, c := range map[string]protocol.Config{
		"one pixel":              {Extent: extent, Predicate: protocol.Prefix{}, Raster: raster},
		"one pixel, a table":     {Extent: extent, Predicate: protocol.Prefix{}, Raster: raster, Table: &protocol.Table{Rows: 2, ExactUpTo: 1000}},
		"64 cells in each pixel": {Extent: extent, Predicate: protocol.Prefix{}, Raster: &protocol.Raster{Axes: 2, Side: 256, Pixel: 8}},
	} {
		t.Run(name, func(t *testing.T) {
			ctx, backend, first := t.Context(), &watchedBackend{}, 1
			if c.Table != nil {
				first = 0
			}
			builder := must(protocol.NewBuilder(protocol.ByID, 3-first))
			for i := range uint32(side * side) {
				require.NoError(t, builder.Add("one", []uint32{0, i / side, i % side}[first:]...))
			}
			p := must(protocol.New(backend, c))
			user := must(p.NewUser(ctx))
			keys := must(p.ParseKeys(user.Keys()))
			query := must(user.Ask(ctx, protocol.Box{{Hi: side - 1}, {Hi: side - 1}}))
			sum := must(p.NewAggregation(keys, query.Message()))
			require.NoError(t, sum.Add(must(p.Answer(ctx, keys, sum.Request(), builder.Build(), nil))))

			sigma, largest := backend.measure(backend.sealed.pages[0])
			t.Logf("the deviation is %+.1f bits from the model's", math.Log2(sigma/backend.sealed.noise.sigma))
			// The sum of a wide window keeps so few coefficients of an error that its deviation varies
			// much between keys. Only the bound on the largest then holds every time.
			if c.Raster == raster {
				require.Less(t, sigma, backend.sealed.noise.sigma)
			}
			require.Less(t, largest, sigmas*backend.sealed.noise.sigma)
			if result := must(sum.Result(ctx)); c.Table == nil {
				require.EqualValues(t, 1, must(query.Open(result)).Count)
			} else {
				require.EqualValues(t, 1, must(query.OpenTable(result)).Rows[0].Count)
			}
		})
	}
}
