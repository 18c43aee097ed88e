package region

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
)

// Ends and values are in hundredths, so that the plaintext answer needs only whole numbers.
func TestRangesOnAnExtendedGrid(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 300 {
		step := []int{10, 100, 250, 500}[random.IntN(4)]
		low := step * (random.IntN(10) - 5)
		high, grain := low+random.IntN(30*step), []int{step, 5}[random.IntN(2)]
		lo := low + grain*(random.IntN(20*step/grain)-2)
		hi := lo + grain*random.IntN(15*step/grain)
		text := func(v int) string { return fmt.Sprint(float64(v) / 100) }
		axis := grid.Axis{Column: "age", Kind: grid.Number, Low: text(low), High: text(high), Step: text(step)}
		space, asked := grid.Space{Axes: []grid.Axis{axis}, Extended: true}, Between{"age", text(lo), text(hi)}
		require.NoError(t, space.Validate())
		scale, err := space.Scale(0)
		require.NoError(t, err)

		counts := func(fit Fit) (*Cover, func(cell uint32) bool) {
			c, err := New(space, nil, []Between{asked}, Method{size.Size{Boxes: 1}, fit})
			require.NoError(t, err)
			return c, func(cell uint32) bool {
				return len(c.Boxes) > 0 && c.Boxes[0][0].Lo <= cell && cell <= c.Boxes[0][0].Hi
			}
		}
		cover, around := counts(Nearest)
		_, inside := counts(Inside)
		grown := len(cover.Between) > 0 && cover.Between[0].Growth > 0
		where := fmt.Sprint(asked, " on ", axis)
		require.False(t, grown && lo%step == 0 && hi%step == 0, where)
		require.False(t, around(uint32(space.Extent()[0]-1)), "a blank passes %s", where)
		for v := low; v <= high; v += 5 {
			cell, ok := scale.Cell(float64(v) / 100)
			in := lo <= v && v <= hi
			if !ok || inside(cell) && !in || in && !around(cell) || !grown && around(cell) != in {
				t.Fatalf("%s is counted wrongly by %s", text(v), where)
			}
		}
	}
}

func TestABlankPassesWhereNothingIsAsked(t *testing.T) {
	space := grid.Space{Extended: true, Axes: []grid.Axis{
		{Column: "age", Kind: grid.Number, Low: "0", High: "120", Step: "1"},
		{Column: "time", Kind: grid.Time, Low: "2026-01-01", High: "2026-12-31", Step: "1d"},
	}}
	c, err := New(space, nil, []Between{{"time", "2026-12-01", ""}}, Method{Size: size.Size{Boxes: 1}})
	require.NoError(t, err)
	blanks := space.Columns()
	require.EqualValues(t, blanks[0].Cells, c.Boxes[0][0].Hi)
	require.EqualValues(t, blanks[1].Cells-1, c.Boxes[0][1].Hi)
}
