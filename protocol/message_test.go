package protocol

import (
	"context"
	"encoding/hex"
	"flag"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/he/she"
)

var update = flag.Bool("update", false, "rewrite the golden files")

func tinyConfig() Config { return Config{Extent: []uint64{16, 16}, Sketch: Linear{Counters: 8}} }

// A receiver is a valid message and the role that reads it.
type receiver struct {
	message []byte
	read    func(context.Context, []byte) error
}

func (r *rig) receivers(t testing.TB) map[kind]receiver {
	axes := len(r.config.Extent)
	data := r.dataset(t, crowd(0, 3, slices.Repeat([]uint32{1}, axes)...))
	x := r.runOn(t, []*Dataset{data}, slices.Repeat(Box{{Hi: 7}}, axes))
	return map[kind]receiver{
		keysKind:    {r.user.Keys(), func(_ context.Context, m []byte) error { _, err := r.ParseKeys(m); return err }},
		queryKind:   {x.Message(), func(_ context.Context, m []byte) error { _, err := r.NewAggregation(r.keys, m); return err }},
		requestKind: {x.aggregation.Request(), func(ctx context.Context, m []byte) error { _, err := r.Answer(ctx, r.keys, m, data, nil); return err }},
		answerKind: {x.answer, func(_ context.Context, m []byte) error {
			return (&Merger{p: r.Protocol, eval: r.keys.eval, requestID: x.aggregation.answers.requestID}).Add(m)
		}},
		resultKind: {x.result, func(_ context.Context, m []byte) error { _, err := x.Open(m); return err }},
	}
}

func TestDamagedMessagesAreRefused(t *testing.T) {
	all := newRig(t, clear.Backend{}, tinyConfig()).receivers(t)
	for k, r := range all {
		require.NoError(t, r.read(t.Context(), r.message), k)
		for i := range r.message {
			require.ErrorIs(t, r.read(t.Context(), flipped(r.message, i)), ErrMessage, "%s, byte %d", k, i)
			require.ErrorIs(t, r.read(t.Context(), repaired(r.message[:i])), ErrMessage, "%s, %d bytes", k, i)
		}
		for cause, m := range map[string][]byte{
			"not a pprc message": flipped(r.message, 0),
			"version 17":         flipped(r.message, len(magic)),
			"another kind":       all[k%resultKind+1].message,
			"are expected":       append(slices.Clone(r.message), 0),
		} {
			require.ErrorContains(t, r.read(t.Context(), repaired(m)), cause, k)
		}
	}
}

func TestMessagesOfOtherSettingsAreRefused(t *testing.T) {
	ours := newRig(t, clear.Backend{}, tinyConfig())
	readers := ours.receivers(t)
	for name, change := range map[string]func(*Config){
		"extent":    func(c *Config) { c.Extent = []uint64{16, 15} },
		"distinct":  func(c *Config) { c.Distinct = ByRecord },
		"predicate": func(c *Config) { c.Predicate = Bloom{} },
		"sketch":    func(c *Config) { c.Sketch = Linear{Counters: 10} },
		"boxes":     func(c *Config) { c.Boxes = 2 },
	} {
		c := tinyConfig()
		change(&c)
		theirs := newRig(t, clear.Backend{}, c)
		for k, r := range theirs.receivers(t) {
			require.ErrorContains(t, readers[k].read(t.Context(), r.message), "other settings", "%s, %s", name, k)
		}
		_, err := ours.NewAggregation(theirs.keys, readers[queryKind].message)
		require.ErrorContains(t, err, "these settings")
	}
}

func TestMessagesOfAnotherQueryAreRefused(t *testing.T) {
	r := newRig(t, clear.Backend{}, tinyConfig())
	readers, stranger := r.receivers(t), join(t, r.Protocol).receivers(t)
	for k, cause := range map[kind]string{queryKind: "other keys", requestKind: "other keys", answerKind: "another request", resultKind: "another query"} {
		err := readers[k].read(t.Context(), stranger[k].message)
		require.ErrorIs(t, err, ErrMessage)
		require.ErrorContains(t, err, cause)
	}

	// A refused answer leaves the aggregation as it was.
	x := r.run(t, [][]row{crowd(0, 1, 1, 1)}, square(0, 7))
	require.ErrorIs(t, x.aggregation.Add(readers[answerKind].message), ErrMessage)
	var err error
	x.result, err = x.aggregation.Result(t.Context())
	require.NoError(t, err)
	require.EqualValues(t, 1, x.estimate(t).Count)
}

// requireWrongKeyRefused gives x's result, ids and all, to another user.
func requireWrongKeyRefused(t *testing.T, x exchange) {
	t.Helper()
	other, err := x.user.p.NewUser(t.Context())
	require.NoError(t, err)
	_, err = (&Query{user: other, id: x.id}).Open(x.result)
	require.ErrorIs(t, err, ErrMessage)
}

func TestResultForAnotherKeyIsRefused(t *testing.T) {
	rows := [][]row{crowd(0, 3, 1, 1)}
	requireWrongKeyRefused(t, newRig(t, clear.Backend{}, tinyConfig()).run(t, rows, square(0, 7)))
	requireWrongKeyRefused(t, newRig(t, she.Backend{PrimeBits: 512}, tinyConfig()).run(t, rows, square(0, 7)))
}

func withFixedKey(t *testing.T, c Config) *rig {
	r, key := newRig(t, clear.Backend{}, c), []byte("a fixed test key")
	var err error
	r.user, err = r.RestoreUser(key, r.frame(keysKind, key))
	require.NoError(t, err)
	r.keys, err = r.ParseKeys(r.user.Keys())
	require.NoError(t, err)
	return r
}

// TestGoldenWireFormat pins what parties of one version must agree on: the
// frames, the tables, the identities and every hash. The key is fixed.
func TestGoldenWireFormat(t *testing.T) {
	var got strings.Builder
	for _, c := range []Config{
		tinyConfig(),
		{Extent: []uint64{300, 16}, Distinct: ByRecord, Predicate: Bloom{}},
		{Extent: []uint64{2200, 1 << 32}, Predicate: Prefix{}, Boxes: 9, SharedAxes: 1},
		{Extent: []uint64{2200, 1750}, Predicate: Prefix{}, Raster: &Raster{Axes: 2, Side: 128, Pixel: 1, Round: true}},
		{Extent: []uint64{300, 16, 9}, Boxes: 3},
		{Extent: []uint64{2200, 1750, 8760}, Predicate: Prefix{}, Boxes: 21, SharedAxes: 1},
		{Extent: []uint64{2200, 1750, 8760}, Predicate: Prefix{}, Raster: &Raster{Axes: 2, Side: 64, Pixel: 1}},
		{Extent: []uint64{50, 16}, Predicate: Prefix{}, Raster: &Raster{Axes: 2, Side: 64, Pixel: 1}},
	} {
		r := withFixedKey(t, c)
		all := r.receivers(t)
		for k := keysKind; k <= resultKind; k++ {
			m := all[k].message
			sum := digest(m)
			got.WriteString(k.String() + " " + hex.EncodeToString(m[:headerSize]) + " " + hex.EncodeToString(sum[:]) + "\n")
		}
	}
	const path = "testdata/messages.golden"
	if *update {
		require.NoError(t, os.WriteFile(path, []byte(got.String()), 0o600))
	}
	want, err := os.ReadFile(path)
	require.NoError(t, err)
	require.Equal(t, string(want), got.String())
}

// fuzzMessage feeds a role bytes with a valid checksum. The bytes are a
// difference from a valid message, since its key changes from run to run.
func fuzzMessage(f *testing.F, k kind) {
	small := newRig(f, clear.Backend{}, tinyConfig()).receivers(f)[k]
	large := newRig(f, clear.Backend{}, Config{Extent: []uint64{16, 16}, Predicate: Bloom{MaxSide: 8}, Sketch: PowerSum{ExactUpTo: 1}}).receivers(f)[k]
	for _, at := range []uint32{0, 14, 30, 48, 49, 70, 101} {
		f.Add([]byte{0xff}, at, at%2 == 0)
	}
	f.Add(small.message, uint32(0), false)
	f.Fuzz(func(t *testing.T, difference []byte, at uint32, useLarge bool) {
		r := small
		if useLarge {
			r = large
		}
		m := slices.Clone(r.message)
		for i, d := range difference {
			m[(uint64(at)+uint64(i))%uint64(len(m))] ^= d
		}
		for _, m := range [][]byte{repaired(m), repaired(difference)} {
			err := r.read(t.Context(), m)
			switch {
			case err == nil:
				require.Len(t, m, len(r.message))
				require.Equal(t, r.message[:headerSize], m[:headerSize])
			case !strings.HasPrefix(err.Error(), ErrSketchFull.Error()):
				require.ErrorIs(t, err, ErrMessage)
			}
		}
	})
}

func FuzzKeys(f *testing.F)    { fuzzMessage(f, keysKind) }
func FuzzQuery(f *testing.F)   { fuzzMessage(f, queryKind) }
func FuzzRequest(f *testing.F) { fuzzMessage(f, requestKind) }
func FuzzAnswer(f *testing.F)  { fuzzMessage(f, answerKind) }
func FuzzResult(f *testing.F)  { fuzzMessage(f, resultKind) }
