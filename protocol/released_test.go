package protocol_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he/bfv"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/protocol"
)

// releasedDigest is what this test computes at release 3c3aac0.
const releasedDigest = "602b89414b3e5fbe4775d4dbc8b0754607c7b51f3f3bbbd5260994af198d85f0"

// TestReleasedSettingsKeepTheirQueries covers the digest of the settings, the tables in the clear,
// and the parameters of bfv.
func TestReleasedSettingsKeepTheirQueries(t *testing.T) {
	random, digest := rand.New(rand.NewPCG(7, 7)), sha256.New()
	for trial := range 90 {
		c, box := protocol.Config{Predicate: protocol.Prefix{}}, protocol.Box{}
		for range 1 + random.IntN(protocol.MaxAxes) {
			c.Extent = append(c.Extent, 1+random.Uint64N(1<<[]int{3, 6, 10, 13, 17, 24}[random.IntN(6)]))
			box = append(box, protocol.Interval{Lo: 2, Hi: 5})
		}
		switch trial % 3 {
		case 1:
			c.Boxes, c.SharedAxes = 2+random.IntN(40), random.IntN(len(box))
		case 2:
			c.Raster = &protocol.Raster{Axes: 1 + random.IntN(min(len(box), 2)), Side: 8 << random.IntN(6), Pixel: 1 << random.IntN(2)}
		}
		p, err := protocol.New(bfv.Backend{}, c)
		if err == nil {
			digest.Write(fmt.Appendln(nil, p.Sizes(), p.Info().Parameters))
		}
		c.Rand = rand.NewChaCha8([32]byte{byte(trial)})
		p, err = protocol.New(clear.Backend{}, c)
		require.NoError(t, err)
		user, err := p.NewUser(t.Context())
		require.NoError(t, err)
		query, err := user.Ask(t.Context(), box)
		require.NoError(t, err)
		// The id of the keys is random. It comes after the header and in each table, and sways the checksum.
		const header, idSize, checksum = 14, 16, 4
		m, keys := query.Message(), user.Keys()
		digest.Write(m[:header])
		digest.Write(bytes.ReplaceAll(m[header+idSize:len(m)-checksum], keys[header:len(keys)-checksum], nil))
	}
	require.Equal(t, releasedDigest, fmt.Sprintf("%x", digest.Sum(nil)))
}
