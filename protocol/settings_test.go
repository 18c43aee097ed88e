package protocol

import (
	"crypto/sha256"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/bfv"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/he/she"
	"github.com/pprc-go/pprc/internal/testing/longtest"
)

func twoStepBFV(tb testing.TB) he.Backend {
	backend, err := bfv.Backend{}.With("lookups", "two-step")
	require.NoError(tb, err)
	return backend
}

func TestDigestBindsSettingsOtherThanTheReleasedOnes(t *testing.T) {
	for backend, name := range map[he.Backend]string{
		bfv.Backend{}: "bfv", twoStepBFV(t): "bfv(lookups=two-step)",
		she.Backend{}: "she", she.Backend{PrimeBits: 3072}: "she",
	} {
		p, err := New(backend, Config{Extent: []uint64{9}, Sketch: Linear{}})
		require.NoError(t, err)
		want := sha256.Sum256([]byte(name + "|[9]|id|digits|linear(counters=2048)|1"))
		require.Equal(t, want[:8], p.settings[:], name)
	}
}

// cramped has room for so many buckets in all passes together.
type cramped struct {
	clear.Backend
	room int
}

func (b cramped) New(c he.Circuit) (he.Scheme, error) {
	if c.Passes*c.Buckets > b.room {
		return nil, he.ErrCircuit
	}
	return b.Backend.New(c)
}

func TestAdviceAllowsForTheSketchOfATable(t *testing.T) {
	c := Config{Extent: []uint64{9, 5}, Sets: []int{1}, Predicate: Prefix{}, Boxes: 16, Table: &Table{Rows: 8, ExactUpTo: 100_000}}
	p, err := New(clear.Backend{}, c)
	require.NoError(t, err)
	_, err = New(cramped{room: 2 * p.shape.Buckets}, c)
	require.ErrorContains(t, err, "it would fit with boxes limited to 2")
}

// measured runs a query for two of three records, and returns its report.
func measured(t *testing.T, backend he.Backend, c Config, guarded bool) Report {
	c.Extent = []uint64{16, 16}
	data := (&rig{Protocol: &Protocol{config: c}}).dataset(t, append(crowd(0, 2, 3, 3), crowd(2, 1, 9, 3)...))
	report, err := Run(t.Context(), Input{
		Backend: backend, Config: c, Holders: []*Dataset{data}, Boxes: []Box{{{Lo: 2, Hi: 4}, {Lo: 2, Hi: 4}}},
		Guarded: guarded, MeasureNoise: true,
	})
	require.NoError(t, err)
	require.EqualValues(t, 2, report.Estimate.Count)
	return report
}

// requireRoomToFlood holds the measured noise against the 40 bits that sealing promises.
func requireRoomToFlood(t *testing.T, r Report) {
	t.Helper()
	t.Logf("noise %.1f bits, room %.1f", r.NoiseBits, r.NoiseRoom)
	require.Greater(t, r.NoiseBits, 5.0)
	require.Greater(t, r.NoiseRoom, r.NoiseBits+40)
}

func TestMeasureNoise(t *testing.T) {
	small := Config{Sketch: Linear{Counters: 64}}
	for _, guarded := range []bool{false, true} {
		requireRoomToFlood(t, measured(t, she.Backend{PrimeBits: 512}, small, guarded))
	}
	require.Zero(t, measured(t, clear.Backend{}, small, true).NoiseRoom)
	slowBFV(t)
	requireRoomToFlood(t, measured(t, bfv.Backend{}, Config{Predicate: Prefix{}}, true))
}

func TestBulkNoiseOfTwoStepLookUps(t *testing.T) {
	longtest.Only(t)
	paper := Config{Predicate: Bloom{}, Sketch: Linear{}}
	one, two := measured(t, bfv.Backend{}, paper, false), measured(t, twoStepBFV(t), paper, false)
	requireRoomToFlood(t, one)
	requireRoomToFlood(t, two)
	paper.Extent = []uint64{3000, 3000}
	newRig(t, twoStepBFV(t), paper).checkRandom(t, seeded(5), 1, 9000)
}
