package protocol

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"
)

// A Raster has the user draw the range as a picture, which costs the same for any
// shape. The range is still a list of boxes, but there may be any number of them. On
// the drawn axes each is whole pixels, counted from cell 0, and on the others all
// are the same.
//
// The picture is repeated all over the grid, and a record's label is its pixel times
// a coarse test of the window in which the range lies. Holders learn nothing of where
// that is. But a Raster is public, so they learn a bound on the range's size.
type Raster struct {
	// Axes is how many of the first axes are drawn: 1 or 2.
	Axes int
	// Side is the number of pixels along each: a power of two from 8 up, for at most
	// 2¹⁸ pixels in all.
	Side int
	// Pixel is the number of cells along the side of a pixel, a power of two.
	Pixel uint32
	// Round lets the range run over the end of the first axis and on from 0, as
	// longitudes do.
	Round bool
}

const (
	maxPixels = 1 << 18
	// windowSteps is how many steps of its position a window is wide.
	windowSteps = 8
)

func (r Raster) check(axes int) error {
	switch {
	case r.Axes < 1 || r.Axes > min(2, axes):
		return fmt.Errorf("a raster cannot have %d of the grid's %d axes", r.Axes, axes)
	case r.Side < windowSteps || r.Side > maxPixels || bits.OnesCount(uint(r.Side)) != 1 || r.Axes == 2 && r.Side > maxPixels/r.Side:
		return fmt.Errorf("the side of a raster must be a power of two from %d, for at most %d pixels", windowSteps, maxPixels)
	case bits.OnesCount32(r.Pixel) != 1:
		return errors.New("the side of a pixel must be a power of two")
	}
	return nil
}

func (r Raster) pixels() int {
	if r.Axes == 2 {
		return r.Side * r.Side
	}
	return r.Side
}

// Reach returns the most pixels that a range may span, wherever it lies, along a
// drawn axis of extent cells. That is seven eighths of Side, or a little less on a
// Round axis, or MaxExtent if the whole axis fits.
func (r Raster) Reach(axis int, extent uint64) uint64 {
	a := r.axis(axis, extent)
	if !a.windowed() {
		return MaxExtent
	}
	return (a.side - a.step()) * a.pixels / a.columns
}

// A drawnAxis maps the cells of an axis to the columns of the repeated picture.
type drawnAxis struct {
	side, pixel uint64
	round       bool
	// columns is more than pixels only on a round axis. There the pictures must meet
	// at the ends, so unused columns are strewn among the others.
	pixels, columns uint64
}

func (r Raster) axis(axis int, extent uint64) drawnAxis {
	a := drawnAxis{side: uint64(r.Side), pixel: uint64(r.Pixel), round: r.Round && axis == 0}
	a.pixels = (extent + a.pixel - 1) / a.pixel
	a.columns = a.pixels
	if a.round && a.windowed() {
		a.columns = (a.pixels + a.side - 1) / a.side * a.side
	}
	return a
}

func (a drawnAxis) windowed() bool { return a.pixels > a.side }

func (a drawnAxis) step() uint64 { return a.side / windowSteps }

// steps is the extent of the axis on which the window is tested.
func (a drawnAxis) steps() uint64 { return (a.columns + a.step() - 1) / a.step() }

func (a drawnAxis) column(cell uint32) uint64 {
	pixel := uint64(cell) >> bits.TrailingZeros64(a.pixel)
	if a.columns == a.pixels {
		return pixel
	}
	return pixel * a.columns / a.pixels
}

// window returns the steps that hold all the spans, none of which is empty.
func (a drawnAxis) window(spans []Span, extent uint64) (Span, error) {
	var used []uint64
	for _, s := range spans {
		if s.len(extent) > a.side*a.pixel {
			return Span{}, ErrTooWide
		}
		for column := range a.each(s, extent) {
			if step := column / a.step(); !slices.Contains(used, step) {
				used = append(used, step)
			}
		}
		if len(used) > windowSteps {
			return Span{}, ErrTooWide
		}
	}
	slices.Sort(used)
	for i, first := range used {
		last := used[(i+len(used)-1)%len(used)]
		if (last+a.steps()-first)%a.steps() < windowSteps && (i == 0 || a.round) {
			return Span{Lo: uint32(first), Hi: uint32(last)}, nil
		}
	}
	return Span{}, ErrTooWide
}

// each yields the column of every pixel of a span.
func (a drawnAxis) each(s Span, extent uint64) func(yield func(uint64) bool) {
	return func(yield func(uint64) bool) {
		first := uint64(s.Lo) / a.pixel
		count := (uint64(s.Hi)/a.pixel+a.pixels-first)%a.pixels + 1
		for i := uint64(0); i < count && s.len(extent) > 0; i++ {
			if !yield(a.column(uint32((first + i) % a.pixels * a.pixel))) {
				return
			}
		}
	}
}

// A canvas is a Raster on a grid.
type canvas struct {
	Raster
	extent []uint64
	axes   []drawnAxis
}

func newCanvas(r Raster, extent []uint64) (*canvas, error) {
	if err := r.check(len(extent)); err != nil {
		return nil, err
	}
	c := &canvas{Raster: r, extent: extent}
	for axis := range r.Axes {
		c.axes = append(c.axes, r.axis(axis, extent[axis]))
	}
	return c, nil
}

// place returns where in the table the pixel in these columns is. Neighbours are
// set far apart, so that a crowded district does not crowd one part of the table.
func (c *canvas) place(first, second uint64) int {
	side, mask := uint64(c.Side), uint64(c.pixels()-1)
	p := (first&(side-1) + second&(side-1)*side) * 0x9e3779b1 & mask
	return int((p ^ p>>(bits.Len64(mask)/2)) * 0x85ebca6b & mask)
}

func (c *canvas) placeOf(cell []uint32) int {
	var columns [2]uint64
	for axis, a := range c.axes {
		columns[axis] = a.column(cell[axis])
	}
	return c.place(columns[0], columns[1])
}

// windows checks boxes, none of which is empty, and returns the span to test on each
// drawn axis.
func (c *canvas) windows(boxes [][]Span) ([]Span, error) {
	windows := make([]Span, c.Axes)
	for axis, a := range c.axes {
		spans := make([]Span, len(boxes))
		for i, box := range boxes {
			spans[i] = box[axis]
			if end := uint64(box[axis].Hi) + 1; box[axis].Lo%c.Pixel != 0 || end%a.pixel != 0 && end != c.extent[axis] {
				return nil, fmt.Errorf("a box does not end at the edge of a pixel on axis %d", axis+1)
			}
		}
		if a.windowed() && len(boxes) > 0 {
			var err error
			windows[axis], err = a.window(spans, c.extent[axis])
			if err != nil {
				return nil, fmt.Errorf("%w of the raster on axis %d", err, axis+1)
			}
		}
	}
	return windows, nil
}

// draw returns the picture of boxes that have passed windows, by place.
func (c *canvas) draw(boxes [][]Span) []bool {
	picture := make([]bool, c.pixels())
	for _, box := range boxes {
		rows := []uint64{0}
		if c.Axes == 2 {
			rows = slices.Collect(c.axes[1].each(box[1], c.extent[1]))
		}
		for column := range c.axes[0].each(box[0], c.extent[0]) {
			for _, row := range rows {
				picture[c.place(column, row)] = true
			}
		}
	}
	return picture
}
