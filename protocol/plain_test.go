package protocol

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/clear"
)

// opaque hides a predicate's optional methods, and claims false positives.
type opaque struct{ Predicate }

func (opaque) FalsePositives(Axis, Span) float64 { return 1 }

// What Accepts says of a predicate must be what a holder counts.
func TestAcceptsAgreesWithTheRun(t *testing.T) {
	const extent = 40
	builder, err := NewBuilder(ByLocation, 2)
	require.NoError(t, err)
	for i := range uint32(extent * extent) {
		require.NoError(t, builder.Add("", i/extent, i%extent))
	}
	data, bloom := builder.Build(), Bloom{FalsePositive: 0.4, MaxSide: 5}
	for predicate, exact := range map[Predicate]bool{bloom: false, opaque{bloom}: false, opaque{Digits{}}: true} {
		in := Input{Backend: clear.Backend{}, Holders: []*Dataset{data}}
		in.Boxes = []Box{{{Lo: 14, Hi: 18}, {Lo: 3, Hi: 7}}}
		in.Config = Config{Extent: data.Extent(), Distinct: ByLocation, Predicate: predicate, Sketch: PowerSum{}}
		in.Config.Rand = source(1)
		report, err := Run(t.Context(), in)
		require.NoError(t, err)

		in.Config.Rand = source(1)
		asked, err := PPRC{}.Range(in)
		require.NoError(t, err)
		accepted, accepts := int64(0), asked.Accepts()
		for _, cell := range data.All() {
			accepted += int64(indicator(accepts(cell)))
		}
		require.Equal(t, report.Estimate.Count, accepted, predicate)
		require.Equal(t, exact, accepted == 5*5, predicate)
	}
}

func TestRandNeedsLeaveOnASecureBackend(t *testing.T) {
	c := Config{Extent: []uint64{8}, Rand: source(1)}
	_, err := NewRangeTest(he.Traits{Name: "secure"}, c)
	require.ErrorContains(t, err, "crypto/rand only")
	_, err = NewRangeTest(he.Traits{Warning: "insecure"}, c)
	require.NoError(t, err)
	c.AllowInsecureRand = true
	_, err = NewRangeTest(he.Traits{Name: "secure"}, c)
	require.NoError(t, err)
}
