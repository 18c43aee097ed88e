package experiments

import (
	"bytes"
	"image/color"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	vgdraw "gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

const (
	facetWidth, leastLegendWidth = 290, 125
	plotHeight, titleHeight      = 290, 24
)

type style struct {
	colour uint32
	shape  vgdraw.GlyphDrawer
	dashed bool
}

// A polygon is a filled glyph, with its corners in units of the radius.
type polygon []vg.Point

func (p polygon) DrawGlyph(c *vgdraw.Canvas, s vgdraw.GlyphStyle, at vg.Point) {
	corners := make([]vg.Point, len(p))
	for i, corner := range p {
		corners[i] = at.Add(corner.Scale(s.Radius))
	}
	c.FillPolygon(s.Color, corners)
}

var (
	diamond = polygon{{X: 1.2}, {Y: 1.2}, {X: -1.2}, {Y: -1.2}}
	wedge   = polygon{{X: 1.1, Y: 0.7}, {X: -1.1, Y: 0.7}, {Y: -1.2}}
)

// styles has the colours of Okabe and Ito, which colour-blind readers can tell
// apart.
var styles = map[string]style{
	pprcDefault:       {0x0072b2, vgdraw.CircleGlyph{}, false},
	pprcPaper:         {0xd55e00, vgdraw.BoxGlyph{}, false},
	pprcLinear:        {0x56b4e9, vgdraw.CircleGlyph{}, true},
	pprcSmall:         {0x0072b2, vgdraw.RingGlyph{}, true},
	llCorrected:       {0x000000, wedge, true},
	rcc:               {0x009e73, vgdraw.PyramidGlyph{}, false},
	lcCount:           {0x56b4e9, vgdraw.BoxGlyph{}, false},
	fmCount:           {0xe69f00, diamond, true},
	llCount:           {0xcc79a7, wedge, true},
	dataPrivate:       {0x888888, diamond, false},
	tva:               {0x000000, vgdraw.CircleGlyph{}, false},
	tva + laterSuffix: {0x000000, vgdraw.RingGlyph{}, true},
	measuredLabel:     {0xd55e00, vgdraw.BoxGlyph{}, false},
	theoremLabel:      {0x000000, wedge, true},
	correctedLabel:    {0x0072b2, diamond, true},
}

// stylesFor adds a style for each curve that has none in styles. Their shapes are
// open, which sets them apart, and 20 pass before one repeats.
func stylesFor(facets []facet) map[string]style {
	colours := []uint32{0x882255, 0x117733, 0x332288, 0x999933, 0x44aa99}
	shapes := []vgdraw.GlyphDrawer{
		vgdraw.CrossGlyph{}, vgdraw.TriangleGlyph{}, vgdraw.SquareGlyph{}, vgdraw.PlusGlyph{},
	}
	all := maps.Clone(styles)
	for _, f := range facets {
		for _, c := range f.curves {
			if _, ok := all[c.label]; !ok {
				n, later := len(all)-len(styles), strings.HasSuffix(c.label, laterSuffix)
				all[c.label] = style{colours[n%len(colours)], shapes[n%len(shapes)], later}
			}
		}
	}
	return all
}

var fullRing = vgdraw.GlyphStyle{Color: color.Gray{Y: 70}, Radius: 6.5, Shape: vgdraw.RingGlyph{}}

func sans(size font.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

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

// drawFigure returns an SVG file with the facets side by side, on one scale and
// beside one legend.
func drawFigure(title string, f figure, facets []facet, s sweep, values []float64) ([]byte, error) {
	looks, legendWidth := stylesFor(facets), vg.Length(leastLegendWidth)
	face := font.DefaultCache.Lookup(sans(10), 10)
	for label := range looks {
		legendWidth = max(legendWidth, face.Width(label)+40) // The rest is the thumbnail's.
	}
	width := vg.Length(facetWidth*len(facets)) + legendWidth
	canvas := vgsvg.New(width, plotHeight+titleHeight)
	page := vgdraw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())

	legend, scale := plot.NewLegend(), newLogScale(facets, func(m mark) float64 { return m.value })
	across := newLogScale(facets, func(m mark) float64 { return m.x })
	legend.TextStyle.Font, legend.Top, legend.Left, legend.Padding, legend.ThumbnailWidth = sans(10), true, true, 5, 24
	var listed []string
	anyFull := false
	for i, one := range facets {
		p := newPlot(one.title, s, values)
		if i == 0 {
			p.Y.Label.Text = f.label + " (log scale)"
		}
		for k, c := range one.curves {
			// Curves lie a little apart, so that equal values do not hide each other.
			shift := 0.011 * float64(len(values)-1) * (float64(k) - float64(len(one.curves)-1)/2)
			place := func(x float64) float64 { return x + shift }
			if f.byTraffic {
				place = across.place
			}
			line, points, rings, err := c.plotters(looks[c.label], place, scale)
			if err != nil {
				return nil, err
			}
			p.Add(band{c.marks, place, scale, points.Color}, line, points, rings)
			anyFull = anyFull || rings.Len() > 0
			if !slices.Contains(listed, c.label) {
				listed = append(listed, c.label)
				legend.Add(c.label, line, points)
			}
		}
		if scale.apply(&p.Y); f.byTraffic {
			p.X.Label.Text = trafficLabel + " (log scale)"
			across.apply(&p.X)
		}
		left := vg.Length(facetWidth * i)
		p.Draw(vgdraw.Crop(page, left+4, left+facetWidth-8-width, 4, -titleHeight))
	}
	if anyFull {
		legend.Add("has full sketches", &plotter.Scatter{GlyphStyle: fullRing})
	}
	legend.Draw(vgdraw.Crop(page, width-legendWidth+4, 0, 0, -titleHeight-20))
	heading := legend.TextStyle
	heading.Font = sans(11)
	page.FillText(heading, vg.Point{X: 4, Y: plotHeight + 8}, title)

	var out bytes.Buffer
	_, err := canvas.WriteTo(&out)
	// Arial has the same widths, and is there where Liberation is not.
	return bytes.ReplaceAll(out.Bytes(), []byte("font-family:Liberation Sans"), []byte("font-family:Liberation Sans,Arial,sans-serif")), err
}

// newPlot spaces the values evenly, as every sweep has equal steps or ratios.
func newPlot(title string, s sweep, values []float64) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.Title.TextStyle.Font, p.Title.Padding, p.X.Label.Text = title, sans(10), 4, s.label
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font, axis.Label.Padding, axis.Tick.Length = sans(10), sans(9), 4, 5
	}
	var ticks plot.ConstantTicks
	for x, v := range values {
		ticks = append(ticks, plot.Tick{Value: float64(x), Label: s.format(v)})
	}
	last := float64(len(values) - 1)
	p.X.Tick.Marker, p.X.Min, p.X.Max = ticks, -0.07*last, 1.07*last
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
	colour := color.RGBA{R: uint8(s.colour >> 16), G: uint8(s.colour >> 8), B: uint8(s.colour), A: 255}
	line.Color, line.Width = colour, 1.2
	if s.dashed {
		line.Dashes = []vg.Length{4, 3}
	}
	points.GlyphStyle = vgdraw.GlyphStyle{Color: colour, Radius: 3.2, Shape: s.shape}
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
	pale.A = 45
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
		if c.StrokeLines(vgdraw.LineStyle{Color: b.colour, Width: 0.6}, bar); before != nil {
			c.FillPolygon(pale, []vg.Point{before[0], before[1], bar[1], bar[0]})
		}
		before = bar
	}
}
