package experiments

import (
	"image/color"
	"maps"
	"math"

	"gonum.org/v1/plot/vg"
	vgdraw "gonum.org/v1/plot/vg/draw"
)

// A style is the look of a series. No two have the same mark and dashes, so they can be told
// apart without colour.
type style struct {
	colour uint32
	mark   glyph
	dashes []vg.Length
}

func (s style) rgb() color.Color {
	return color.RGBA{R: uint8(s.colour >> 16), G: uint8(s.colour >> 8), B: uint8(s.colour), A: 255}
}

func (s style) glyph() vgdraw.GlyphStyle {
	return vgdraw.GlyphStyle{Color: s.rgb(), Radius: 3.4, Shape: s.mark}
}

func (s style) line() vgdraw.LineStyle {
	return vgdraw.LineStyle{Color: s.rgb(), Width: 1.2, Dashes: s.dashes}
}

// A glyph is a regular polygon or a star.
type glyph struct {
	corners int
	// turn is the angle of the first corner in degrees, and size its distance in radii.
	turn, size float64
	// star draws every second corner in, and open leaves the inside white.
	star, open bool
}

func (g glyph) opened() glyph {
	g.open = true
	return g
}

func (g glyph) DrawGlyph(c *vgdraw.Canvas, s vgdraw.GlyphStyle, at vg.Point) {
	var outline vg.Path
	for i := range g.corners {
		reach := s.Radius * vg.Length(g.size)
		if g.star && i%2 == 1 {
			reach *= 0.42
		}
		sin, cos := math.Sincos((g.turn/180 + 2*float64(i)/float64(g.corners)) * math.Pi)
		corner := at.Add(vg.Point{X: reach * vg.Length(cos), Y: reach * vg.Length(sin)})
		if i == 0 {
			outline.Move(corner)
		} else {
			outline.Line(corner)
		}
	}
	outline.Close()
	c.SetColor(s.Color)
	if g.open {
		c.SetColor(color.White)
	}
	c.Fill(outline)
	c.SetLineStyle(vgdraw.LineStyle{Color: s.Color, Width: 0.9})
	c.Stroke(outline)
}

var (
	circle  = glyph{corners: 20, size: 0.9}
	square  = glyph{corners: 4, turn: 45, size: 1.1}
	diamond = glyph{corners: 4, size: 1.15}
	up      = glyph{corners: 3, turn: 90, size: 1.2}
	down    = glyph{corners: 3, turn: 270, size: 1.2}
	left    = glyph{corners: 3, turn: 180, size: 1.2}
	right   = glyph{corners: 3, size: 1.2}
	star    = glyph{corners: 10, turn: 90, size: 1.3, star: true}
	cross   = glyph{corners: 8, turn: 45, size: 1.4, star: true}

	dashed, dotted    = []vg.Length{5, 2.5}, []vg.Length{1.2, 2}
	dashDot, longDash = []vg.Length{6, 2, 1.2, 2}, []vg.Length{10, 3}
)

// The colours of Okabe and Ito, which colour-blind readers can tell apart.
const blue, red, sky, green, orange, pink, black = 0x0072b2, 0xd55e00, 0x56b4e9, 0x009e73, 0xe69f00, 0xcc79a7, 0x000000

var styles = map[string]style{
	pprcDefault:       {blue, circle, nil},
	pprcPaper:         {red, square, nil},
	pprcLinear:        {sky, left, dashDot},
	pprcSmall:         {blue, circle.opened(), dashed},
	llCorrected:       {black, down.opened(), dotted},
	rcc:               {green, up, longDash},
	lcCount:           {0x332288, square.opened(), dashDot},
	fmCount:           {orange, diamond, dashed},
	llCount:           {pink, down, dotted},
	dataPrivate:       {0x666666, diamond.opened(), longDash},
	tva:               {black, star, nil},
	tva + laterSuffix: {black, star.opened(), dotted},
}

// lineStyles are for the curves of a figure that are columns or placements, and not protocols.
var lineStyles = []style{{red, square, nil}, {black, down.opened(), dashed}, {blue, circle, dotted}}

// styles returns the style of each curve of c, by its label.
func (c chart) styles() map[string]style {
	if c.swept() && len(c.lines) == 1 {
		return stylesFor(c.facets)
	}
	all := map[string]style{}
	for _, f := range c.facets {
		for _, one := range f.curves {
			if _, ok := all[one.label]; !ok {
				all[one.label] = lineStyles[len(all)%len(lineStyles)]
			}
		}
	}
	return all
}

// stylesFor adds a style for each curve that has none in styles. The lengths of the lists have no
// common factor, so 35 curves pass before a mark comes again with the same dashes.
func stylesFor(facets []facet) map[string]style {
	colours := []uint32{0x882255, 0x117733, 0x332288, 0x999933, 0x44aa99}
	marks := []glyph{cross, up.opened(), right, left.opened(), cross.opened(), right.opened(), {corners: 5, turn: 90, size: 1.1}}
	dashes := [][]vg.Length{nil, dashed, dotted, dashDot, longDash}
	all := maps.Clone(styles)
	for _, f := range facets {
		for _, c := range f.curves {
			if _, ok := all[c.label]; !ok {
				n := len(all) - len(styles)
				all[c.label] = style{colours[n%len(colours)], marks[n%len(marks)], dashes[n%len(dashes)]}
			}
		}
	}
	return all
}
