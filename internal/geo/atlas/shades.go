package atlas

import (
	"fmt"
	"math"
	"slices"
)

const pendingFill = "url(#pending)"

// A shade is all the tiles of one colour, as path data.
type shade struct{ Fill, Path string }

// A smallMap is one of several maps of the same places. It has Shades for tiles, or else Areas.
type smallMap struct {
	Title  string
	Shades []shade
	// Areas have no paths, and refer to those of the figure's Rows by their Stop.
	Areas []area
}

func (f *figure) fillOf(r Row) string {
	if r.Pending {
		return pendingFill
	}
	return f.Classes.fill(r.Count)
}

// shadeTiles makes one path of each colour, in which tiles that adjoin in a row are one rectangle. So a browser has
// little to draw, however many tiles there are.
func (f *figure) shadeTiles(v view, rows []Row) (shades []shade) {
	boxes := map[string][]tileBox{}
	for _, r := range rows {
		fill := f.fillOf(r)
		for _, b := range v.tileBoxes(r) {
			run := boxes[fill]
			if last := len(run) - 1; last >= 0 && run[last].right == b.left && run[last].top == b.top {
				run[last].right = b.right
			} else {
				boxes[fill] = append(run, b)
			}
		}
	}
	// Where tiles are too small to be told apart, the darkest lies on top.
	for _, fill := range slices.Concat([]string{pendingFill}, palette[:]) {
		if boxes[fill] != nil {
			shades = append(shades, shade{fill, tilePath(boxes[fill])})
		}
	}
	return shades
}

// A tileBox is a rectangle in whole units.
type tileBox struct{ left, top, right, bottom int }

// tileBoxes returns where a tile is in view. It is at least a unit wide and high.
func (v view) tileBoxes(r Row) (boxes []tileBox) {
	b := r.Shape.Bound()
	for _, shift := range v.shifts(b) {
		from, to := v.project(b.LeftTop(), shift), v.project(b.RightBottom(), shift)
		left, top := round(from[0]), round(from[1])
		boxes = append(boxes, tileBox{left, top, max(round(to[0]), left+1), max(round(to[1]), top+1)})
	}
	return boxes
}

func tilePath(boxes []tileBox) string {
	var d []byte
	for _, b := range boxes {
		d = fmt.Appendf(d, "M%d %dH%dV%dH%[1]dz", b.left, b.top, b.right, b.bottom)
	}
	return string(d)
}

// SmallBorder is the Border of a small map. It thins faster, so that many outlines do not hide the colours.
func (f *figure) SmallBorder() float64 {
	return min(0.5, math.Round(4000/float64(len(f.Rows)+len(f.Base)+1))/100)
}

// drawPanels shades the places once for each panel.
func (f *figure) drawPanels(v view, a arrangement) {
	for _, p := range a.panels {
		small := smallMap{Title: p.title}
		if f.Heat {
			small.Shades = f.shadeTiles(v, p.rows[0])
		}
		for _, drawn := range f.Rows {
			r := p.rows[0][drawn.Stop-firstStop]
			small.Areas = append(small.Areas, area{tip: newEntry(r).tip(), Fill: f.fillOf(r), Stop: drawn.Stop})
		}
		f.Panels = append(f.Panels, small)
	}
}
