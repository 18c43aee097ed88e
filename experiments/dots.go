package experiments

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	vgdraw "gonum.org/v1/plot/vg/draw"
)

// A dot plot compares series at one point. It has a row for each, and their values run across.
const dotsWidth, dotsRowHeight, dotsAxisHeight = 340, 34, 44

func (c chart) dotsSize() vg.Point {
	var names vg.Length
	for _, name := range c.names {
		names = max(names, textWidth(name, 9))
	}
	return vg.Point{X: names + dotsWidth, Y: vg.Length(max(len(c.names), 2)*dotsRowHeight + dotsAxisHeight)}
}

func (c chart) drawDots(area vgdraw.Canvas, looks map[string]style, legend *plot.Legend) error {
	p, scale := newPlot(""), newLogScale(c.facets, func(m mark) float64 { return m.value })
	lines := plotter.NewGrid()
	lines.Vertical.Color, lines.Horizontal.Color = color.Gray{Y: 220}, color.Gray{Y: 235}
	p.Add(lines)
	curves, anyFull := c.facets[0].curves, false
	for k, one := range curves {
		look := looks[one.label]
		for _, m := range one.marks {
			y := -m.x - 0.22*(float64(k)-float64(len(curves)-1)/2)
			at := plotter.XYs{{X: scale.place(m.value), Y: y}}
			if m.bounds != nil {
				end := func(v float64) plotter.XY {
					return plotter.XY{X: min(max(scale.place(v), scale.low), scale.high), Y: y}
				}
				bar := vgdraw.LineStyle{Color: look.rgb(), Width: 0.8}
				p.Add(&plotter.Line{XYs: plotter.XYs{end(m.bounds[0]), end(m.bounds[1])}, LineStyle: bar})
			}
			p.Add(&plotter.Scatter{XYs: at, GlyphStyle: look.glyph()})
			if m.full {
				anyFull = true
				p.Add(&plotter.Scatter{XYs: at, GlyphStyle: fullRing})
			}
		}
		legend.Add(one.label, &plotter.Scatter{GlyphStyle: look.glyph()})
	}
	if anyFull {
		legend.Add(fullLabel, &plotter.Scatter{GlyphStyle: fullRing})
	}
	var ticks plot.ConstantTicks
	for i, name := range c.names {
		ticks = append(ticks, plot.Tick{Value: -float64(i), Label: name})
	}
	p.Y.Tick.Marker, p.Y.Min, p.Y.Max = ticks, 0.5-float64(len(c.names)), 0.5
	p.X.Label.Text = c.label + " (log scale)"
	scale.apply(&p.X)
	p.Draw(vgdraw.Crop(area, 4, -8, 4, 0))
	return nil
}
