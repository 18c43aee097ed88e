package protocol

import (
	"crypto/sha256"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he/clear"
)

// Holders of different releases must add the same dummies, or the sketch would count two draws.
func TestReleasedNoiseDrawsTheSameDummies(t *testing.T) {
	const released = "fec284a12079bbad" // What this test computes at release 3c3aac0.
	sum := sha256.New()
	for seed, epsilon := range []float64{0.005, 0.3, 1, 1, 7, 100} {
		p, err := New(clear.Backend{}, Config{Extent: []uint64{16}, Noise: &Noise{Epsilon: epsilon, Delta: 1e-9}})
		require.NoError(t, err)
		sum.Write(fmt.Appendln(nil, p.settings, p.sketchOfDummies(seeded(uint64(seed)), p.hasher(Salt{1}))))
	}
	require.Equal(t, released, fmt.Sprintf("%x", sum.Sum(nil)[:8]))
}
