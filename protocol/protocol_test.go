package protocol

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/he/she"
)

func TestBadSettingsNameTheirCause(t *testing.T) {
	grid := []uint64{16, 16}
	for cause, c := range map[string]Config{
		"0 axes":              {},
		"9 axes":              {Extent: []uint64{1, 1, 1, 1, 1, 1, 1, 1, 1}},
		"an axis must":        {Extent: []uint64{0}},
		"4294967296 cells":    {Extent: []uint64{MaxExtent + 1}},
		"number of boxes":     {Extent: grid, Boxes: MaxBoxes + 1},
		"of Distinct":         {Extent: grid, Distinct: 3},
		"counters must":       {Extent: grid, Sketch: Linear{Counters: 3}},
		"exact up to":         {Extent: grid, Sketch: PowerSum{ExactUpTo: -1}},
		"false-positive rate": {Extent: grid, Predicate: Bloom{FalsePositive: math.NaN()}},
		"number of hashes":    {Extent: grid, Predicate: Bloom{Hashes: 17}},
		"maximum side must":   {Extent: grid, Predicate: Bloom{MaxSide: -1}},
		"bits for each hash":  {Extent: grid, Predicate: Bloom{MaxSide: math.MaxInt}},
	} {
		_, err := New(clear.Backend{}, c)
		require.ErrorContains(t, err, cause)
	}
	_, err := New(she.Backend{PrimeBits: 512}, Config{Extent: grid, Predicate: Bloom{}})
	require.ErrorIs(t, err, he.ErrCircuit)
}

func TestBadRangesNameTheirCause(t *testing.T) {
	r := newRig(t, clear.Backend{}, Config{Extent: []uint64{4096, 4096}, Predicate: Bloom{}})
	for cause, boxes := range map[string][]Box{
		"reversed on axis 1":  {square(777, 776)},
		"has 1 axes":          {{{Lo: 777, Hi: 777}}},
		"2 boxes":             {square(777, 777), square(777, 777)},
		"100 cells on axis 1": {square(777, 877)},
		"100 cells on axis 2": {{{}, {Lo: 4000, Hi: 777, Wrap: true}}},
	} {
		_, err := r.user.Ask(t.Context(), boxes...)
		require.ErrorContains(t, err, cause)
		require.NotContains(t, err.Error(), "777")
		require.Equal(t, err, r.CheckRange(boxes...))
	}
	require.ErrorIs(t, r.CheckRange(square(0, math.MaxUint32)), ErrTooWide)
	require.NoError(t, r.CheckRange(square(777, 876)))
}

func TestBadRecordsNameTheirCause(t *testing.T) {
	b, err := NewBuilder(ByID, 2)
	require.NoError(t, err)
	require.ErrorContains(t, b.Add("", 1, 1), "empty id")
	require.ErrorContains(t, b.Add("a", 1), "1 coordinates")
	for _, y := range []uint32{16, 16, 2} {
		require.NoError(t, b.Add("a", 3, y))
	}
	data := b.Build()
	require.Equal(t, 2, data.Len())
	require.Equal(t, []uint64{4, 17}, data.Extent())
	require.Zero(t, b.Build().Len())

	for cause, c := range map[string]Config{
		"outside the 16 cells of axis 2": tinyConfig(),
		"1 axes":                         {Extent: []uint64{99}},
		"distinct by id":                 {Extent: []uint64{99, 99}, Distinct: ByRecord},
	} {
		r := newRig(t, clear.Backend{}, c)
		_, err := r.Answer(t.Context(), r.keys, nil, data, nil)
		require.ErrorContains(t, err, cause)
	}
}

func TestNumberOfAnswersIsBounded(t *testing.T) {
	r := newRig(t, clear.Backend{}, tinyConfig())
	x := r.run(t, [][]row{crowd(0, 1, 1, 1)}, square(0, 7))
	merger, err := r.NewMerger(r.keys, x.aggregation.Request())
	require.NoError(t, err)
	for range MaxAnswers {
		require.NoError(t, merger.Add(x.answer))
	}
	require.ErrorContains(t, merger.Add(x.answer), "more than")

	fresh, err := r.NewAggregation(r.keys, x.Message())
	require.NoError(t, err)
	_, err = fresh.Result(t.Context())
	require.ErrorContains(t, err, "no holder")
}

func TestCancellationAndProgress(t *testing.T) {
	const boxes = 3
	r := newRig(t, clear.Backend{}, Config{Extent: []uint64{16, 16}, Sketch: Linear{}, Boxes: boxes})
	data := r.dataset(t, crowd(0, 20_000, 1, 1))
	x := r.runOn(t, []*Dataset{data}, square(0, 7))

	steps, last := 0, 0
	_, err := r.Answer(t.Context(), r.keys, x.aggregation.Request(), data, func(done, total int) {
		steps, last = steps+int(indicator(done == steps+1)), total
	})
	require.NoError(t, err)
	require.Greater(t, last, boxes)
	require.Equal(t, last, steps)

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err = r.Answer(ctx, r.keys, x.aggregation.Request(), data, func(done, _ int) { steps = done; cancel() })
	require.ErrorIs(t, err, context.Canceled)
	require.LessOrEqual(t, steps, last/boxes)

	_, err = r.NewUser(ctx)
	require.ErrorIs(t, err, context.Canceled)
	_, err = r.user.Ask(ctx, square(0, 7))
	require.ErrorIs(t, err, context.Canceled)
	x.aggregation.answers.message = nil
	_, err = x.aggregation.Result(ctx)
	require.ErrorIs(t, err, context.Canceled)
}

func TestPowerSumShapes(t *testing.T) {
	for exactUpTo, want := range map[int]Shape{
		1:            {Rows: 32, Buckets: 1024},
		5000:         {Rows: 48, Buckets: 1024},
		0:            {Rows: 80, Buckets: 1024},
		20_000:       {Rows: 80, Buckets: 2048},
		maxExactUpTo: {Rows: 80, Buckets: 65_536},
	} {
		got, err := PowerSum{ExactUpTo: exactUpTo}.Shape()
		require.NoError(t, err)
		require.Equal(t, want, got, "exact up to %d", exactUpTo)
	}
}
