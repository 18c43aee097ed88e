package experiments

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	vgdraw "gonum.org/v1/plot/vg/draw"
)

const facetWidth, facetHeight, mostAbreast = 290, 290, 3

const fullLabel = "has full sketches"

var fullRing = vgdraw.GlyphStyle{Color: color.Gray{Y: 70}, Radius: 6.5, Shape: vgdraw.RingGlyph{}}

// A logScale places values by their logarithm. An error can be exactly 0, which
// then has a line of its own below the rest.
type logScale struct {
	// low and high are whole powers of ten.
	low, high float64
	hasZero   bool
}

// newLogScale makes room for a number of every mark.
func newLogScale(facets []facet, number func(mark) float64) logScale {
	s := logScale{low: math.Inf(1), high: math.Inf(-1)}
	for _, f := range facets {
		for _, c := range f.curves {
			for _, m := range c.marks {
				v := number(m)
				if v <= 0 {
					s.hasZero = true
					continue
				}
				s.low, s.high = min(s.low, math.Floor(math.Log10(v))), max(s.high, math.Ceil(math.Log10(v)))
			}
		}
	}
	if s.low > s.high {
		s.low = 0
	}
	s.high = max(s.high, s.low+1)
	return s
}

func (s logScale) place(v float64) float64 {
	if v <= 0 {
		return s.low - (s.high-s.low)/7
	}
	return math.Log10(v)
}

func (s logScale) apply(axis *plot.Axis) {
	var ticks plot.ConstantTicks
	axis.Min, axis.Max = s.low, s.high
	if s.hasZero {
		axis.Min, ticks = s.place(0), append(ticks, plot.Tick{Value: s.place(0), Label: "0"})
	}
	decades := s.high - s.low
	for e := s.low; e <= s.high; e++ {
		for digit := 1.0; digit == 1 || digit < 10 && e < s.high && decades <= 6; digit++ {
			v := digit * math.Pow(10, e)
			tick := plot.Tick{Value: math.Log10(v)}
			if digit == 1 || decades <= 2 && (digit == 2 || digit == 5) {
				tick.Label = short(v)
			}
			if digit == 1 && s.low < -4 && e < 0 {
				tick.Label = power(v)
			}
			ticks = append(ticks, tick)
		}
	}
	axis.Tick.Marker = ticks
}

// curvesSize leaves room for every facet, and for a line of the legend for each curve.
func (c chart) curvesSize() vg.Point {
	abreast, labels := c.abreast(), map[string]bool{}
	for _, f := range c.facets {
		for _, one := range f.curves {
			labels[one.label] = true
		}
	}
	lines := (len(c.facets) + abreast - 1) / abreast
	return vg.Point{X: vg.Length(facetWidth * abreast), Y: vg.Length(max(facetHeight*lines, 17*len(labels)+30))}
}

// abreast is the number of facets side by side. More than mostAbreast go in pairs.
func (c chart) abreast() int {
	if len(c.facets) > mostAbreast {
		return 2
	}
	return len(c.facets)
}

// drawCurves draws the facets on one scale.
func (c chart) drawCurves(area vgdraw.Canvas, looks map[string]style, legend *plot.Legend) error {
	scale := newLogScale(c.facets, func(m mark) float64 { return m.value })
	across := newLogScale(c.facets, func(m mark) float64 { return m.x })
	abreast := c.abreast()
	tiles := vgdraw.Tiles{Cols: abreast, Rows: (len(c.facets) + abreast - 1) / abreast}
	var listed []string
	anyFull := false
	for i, f := range c.facets {
		p := c.newFacet(f.title)
		if i%abreast == 0 {
			p.Y.Label.Text = c.label + " (log scale)"
		}
		var marks []plot.Plotter
		for k, one := range f.curves {
			// Curves lie a little apart, so that equal values do not hide each other.
			shift := min(0.03, 0.2/float64(len(f.curves))) * float64(len(c.values)-1) * (float64(k) - float64(len(f.curves)-1)/2)
			place := func(x float64) float64 { return x + shift }
			if c.byTraffic {
				place = across.place
			}
			line, points, rings, err := one.plotters(looks[one.label], place, scale)
			if err != nil {
				return err
			}
			p.Add(band{one.marks, place, scale, points.Color}, line)
			marks, anyFull = append(marks, points, rings), anyFull || rings.Len() > 0
			if !slices.Contains(listed, one.label) {
				listed = append(listed, one.label)
				legend.Add(one.label, line, points)
			}
		}
		p.Add(marks...) // No line or band covers a mark.
		scale.apply(&p.Y)
		if c.byTraffic {
			p.X.Label.Text = trafficLabel + " (log scale)"
			across.apply(&p.X)
		}
		p.Draw(vgdraw.Crop(tiles.At(area, i%abreast, i/abreast), 4, -8, 4, 0))
	}
	if anyFull {
		legend.Add(fullLabel, &plotter.Scatter{GlyphStyle: fullRing})
	}
	return nil
}

func newPlot(title string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.Title.TextStyle.Font, p.Title.Padding = title, sans(10), 4
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font, axis.Label.Padding, axis.Tick.Length = sans(10), sans(9), 4, 5
	}
	return p
}

// newFacet spaces the values evenly, as every sweep has equal steps or ratios.
func (c chart) newFacet(title string) *plot.Plot {
	p := newPlot(title)
	var ticks plot.ConstantTicks
	for x, v := range c.values {
		ticks = append(ticks, plot.Tick{Value: float64(x), Label: c.sweep.format(v)})
	}
	last := float64(len(c.values) - 1)
	p.X.Label.Text, p.X.Tick.Marker, p.X.Min, p.X.Max = c.sweep.label, ticks, -0.11*last, 1.11*last
	lines := plotter.NewGrid()
	lines.Vertical.Color, lines.Horizontal.Color = nil, color.Gray{Y: 220}
	p.Add(lines)
	return p
}

func (c curve) plotters(s style, across func(float64) float64, scale logScale) (
	line *plotter.Line, points, rings *plotter.Scatter, err error,
) {
	var all, full plotter.XYs
	for _, m := range c.marks {
		at := plotter.XY{X: across(m.x), Y: scale.place(m.value)}
		all = append(all, at)
		if m.full {
			full = append(full, at)
		}
	}
	line, points, err = plotter.NewLinePoints(all)
	if err != nil {
		return nil, nil, nil, err
	}
	line.LineStyle, points.GlyphStyle = s.line(), s.glyph()
	return line, points, &plotter.Scatter{XYs: full, GlyphStyle: fullRing}, nil
}

// A band shows the intervals of a curve: a bar at each mark, and a pale strip between
// neighbours. It is cut at the edge of the plot.
type band struct {
	marks  []mark
	across func(float64) float64
	scale  logScale
	colour color.Color
}

func (b band) Plot(c vgdraw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	pale := color.NRGBAModel.Convert(b.colour).(color.NRGBA)
	pale.A = 32
	var before []vg.Point
	for _, m := range b.marks {
		if m.bounds == nil {
			before = nil
			continue
		}
		at := func(v float64) vg.Point {
			return vg.Point{X: x(b.across(m.x)), Y: y(min(max(b.scale.place(v), p.Y.Min), p.Y.Max))}
		}
		bar := []vg.Point{at(m.bounds[0]), at(m.bounds[1])}
		c.StrokeLines(vgdraw.LineStyle{Color: b.colour, Width: 0.6}, bar)
		if before != nil {
			c.FillPolygon(pale, []vg.Point{before[0], before[1], bar[1], bar[0]})
		}
		before = bar
	}
}
