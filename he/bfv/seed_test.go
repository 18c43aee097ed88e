package bfv

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

// Stored keys hold seeds, so this order is part of their format.
func TestEachBitOfChaChaServesOnce(t *testing.T) {
	var words [blockWords]uint64
	chaChaStream{rand.NewChaCha8(seed{1})}.next(&words)
	source, spare := rand.NewChaCha8(seed{1}), ""
	for i, word := range words {
		want := spare
		spare = ""
		if i%5 < 4 {
			drawn := fmt.Sprintf("%064b", source.Uint64())
			want, spare = drawn, want+drawn[:64-primeBits]
		}
		require.Equal(t, want[len(want)-primeBits:], fmt.Sprintf("%064b", word)[64-primeBits:], "word %d", i)
	}
}
