package question

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/protocol"
)

func TestTreeOfManyBoxes(t *testing.T) {
	const side = 200
	rng := rand.New(rand.NewPCG(1, 1))
	var boxes []protocol.Box
	covered := map[[2]uint32]bool{}
	for range 2000 {
		x, y, wide, tall := rng.Uint32N(side), rng.Uint32N(side-3), rng.Uint32N(9), rng.Uint32N(3)
		boxes = append(boxes, protocol.Box{{Lo: x, Hi: (x + wide) % side, Wrap: x+wide >= side}, {Lo: y, Hi: y + tall}})
		for i := range (wide + 1) * (tall + 1) {
			covered[[2]uint32{(x + i%(wide+1)) % side, y + i/(wide+1)}] = true
		}
	}
	tree := newBoxTree(boxes, 0)
	for i := range uint32(side * side) {
		cell := [2]uint32{i % side, i / side}
		require.Equal(t, covered[cell], tree.holds(cell[:]))
	}
}
