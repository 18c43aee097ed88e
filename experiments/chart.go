package experiments

import (
	"bytes"
	"image/color"
	"strings"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	vgdraw "gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

const titleHeight, noteHeight, noteSize, leastLegendWidth, thumbnailWidth = 24, 12, 8.5, 125, 32

// fallbackWidth leaves room for the wider font that a browser may take for an SVG file.
const fallbackWidth = 1.15

// A chart is a figure with its data: a title, plots beside one legend, and notes below them.
type chart struct {
	figure
	title  string
	notes  []string
	facets []facet
	// A chart has either the values of a sweep, or names for the rows of a dot plot.
	sweep  sweep
	values []float64
	names  []string
}

func (c chart) swept() bool { return c.names == nil }

func sans(size font.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func textWidth(text string, size font.Length) vg.Length {
	face := font.DefaultCache.Lookup(sans(size), size)
	return face.Width(text)
}

// wrap breaks notes into lines of at most that width.
func wrap(notes []string, width vg.Length) (lines []string) {
	for _, note := range notes {
		first := len(lines)
		for word := range strings.FieldsSeq(printable(note)) {
			if last := len(lines) - 1; last >= first && textWidth(lines[last]+" "+word, noteSize) <= width {
				lines[last] += " " + word
			} else {
				lines = append(lines, word)
			}
		}
	}
	return lines
}

// render draws c on a canvas of the size that it needs, and returns the file.
func (c chart) render(newCanvas func(width, height vg.Length) vg.CanvasWriterTo) ([]byte, error) {
	size, plots := c.dotsSize(), c.drawDots
	if c.swept() {
		size, plots = c.curvesSize(), c.drawCurves
	}
	looks, legendWidth := c.styles(), vg.Length(leastLegendWidth)
	for label := range looks {
		legendWidth = max(legendWidth, fallbackWidth*textWidth(label, 10)+thumbnailWidth+12)
	}
	width := max(size.X+legendWidth, fallbackWidth*textWidth(c.title, 11)+8)
	notes := wrap(c.notes, (width-8)/fallbackWidth)
	foot := vg.Length(noteHeight*len(notes) + 6)
	canvas := newCanvas(width, foot+size.Y+titleHeight)
	page := vgdraw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())

	legend := plot.NewLegend()
	legend.TextStyle.Font, legend.Top, legend.Left, legend.Padding, legend.ThumbnailWidth = sans(10), true, true, 5, thumbnailWidth
	if err := plots(vgdraw.Crop(page, 0, size.X-width, foot, -titleHeight), looks, &legend); err != nil {
		return nil, err
	}
	legend.Draw(vgdraw.Crop(page, size.X+4, 0, foot, -titleHeight-10))
	text := legend.TextStyle
	text.Font = sans(11)
	page.FillText(text, vg.Point{X: 4, Y: foot + size.Y + 8}, c.title)
	text.Font = sans(noteSize)
	for i, line := range notes {
		page.FillText(text, vg.Point{X: 4, Y: foot - vg.Length(noteHeight*(i+1)) - 2}, line)
	}
	var out bytes.Buffer
	_, err := canvas.WriteTo(&out)
	return out.Bytes(), err
}

func (c chart) svg() ([]byte, error) {
	file, err := c.render(func(width, height vg.Length) vg.CanvasWriterTo { return vgsvg.New(width, height) })
	// Arial has the same widths, and is there where Liberation is not.
	return bytes.ReplaceAll(file, []byte("font-family:Liberation Sans"), []byte("font-family:Liberation Sans,Arial,sans-serif")), err
}

// pdf embeds its font, as publishers ask.
func (c chart) pdf() ([]byte, error) {
	return c.render(func(width, height vg.Length) vg.CanvasWriterTo { return westernPDF{vgpdf.New(width, height)} })
}

// A westernPDF converts text to Windows-1252, in which vgpdf embeds its fonts.
type westernPDF struct{ *vgpdf.Canvas }

func (c westernPDF) FillString(face font.Face, at vg.Point, text string) {
	var encoded []byte
	for _, r := range text {
		b, ok := charmap.Windows1252.EncodeRune(r)
		if !ok {
			b = '?'
		}
		encoded = append(encoded, b)
	}
	c.Canvas.FillString(face, at, string(encoded))
}
