package atlas

import (
	"fmt"
	"math"
	"strconv"

	"github.com/paulmach/orb"
)

const metresPerDegree = 111_195

// graticule draws lines of round coordinates, and labels them along the left side and beneath.
func (f *figure) graticule(v view, cells *[2]uint64) {
	for axis, lines := range [2]float64{7, 7 * float64(v.height) / width} {
		low, high := v.window.Min[axis], v.window.Max[axis]
		least := (high - low) / max(lines, 3)
		step := roundStep(least)
		switch {
		case cells != nil:
			step, low, high = max(step, 1), max(low, 0), min(high, float64(cells[axis]))
		case step > 20:
			step = 30 * math.Ceil(least/30)
		}
		var ticks []label
		for _, x := range multiples(step, low, high) {
			at := v.project(orb.Point{x, x}, 0)
			text := v.coordinate(axis, x, step)
			if axis == 0 {
				f.Graticule += fmt.Sprintf("M%d 0V%d", round(at[0]), v.height)
				ticks = append(ticks, label{X: round(at[0]), Y: v.height, Text: text})
				continue
			}
			f.Graticule += fmt.Sprintf("M0 %dH%d", round(at[1]), width)
			if at[1] > screens[0].em()*0.9 {
				f.Ticks = append(f.Ticks, label{X: 12, Y: round(at[1]), Class: "above", Text: text})
			}
		}
		f.Ticks = append(f.Ticks, spaceOut(ticks)...)
	}
}

func (v view) coordinate(axis int, x, step float64) string {
	if !v.globe {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	x = math.Remainder(x, 360)
	text := strconv.FormatFloat(math.Abs(x), 'f', max(0, int(math.Ceil(-math.Log10(step)-1e-9))), 64) + "°"
	switch {
	case math.Abs(x) < step/2 || math.Abs(x) > 180-step/2:
		return text
	case x > 0:
		return text + "EN"[axis:axis+1]
	}
	return text + "WS"[axis:axis+1]
}

// spaceOut keeps, for each screen, every so many of the evenly spaced labels beneath a drawing, so that none collide.
func spaceOut(all []label) (kept []label) {
	longest := 0.0
	for _, l := range all {
		longest = max(longest, textEms(l.Text))
	}
	for _, s := range screens {
		stride := 1
		if n := len(all); n > 1 {
			stride = int(math.Ceil((longest + 1) * s.em() * float64(n-1) / float64(all[n-1].X-all[0].X)))
		}
		before := len(kept)
		for i := 0; i < len(all); {
			l := all[i]
			half := round(textEms(l.Text) * s.em() / 2)
			l.Class, l.Mark = "below "+s.class, s.class
			switch {
			case l.X >= half && l.X+half <= width:
				kept = append(kept, l)
				i += stride
			case i == len(all)-1 && len(kept) == before:
				// Every label sticks out, so the first starts at its tick.
				kept = append(kept, label{all[0].X, l.Y, l.Class + " start", all[0].Text, l.Mark})
				fallthrough
			default:
				i++
			}
		}
	}
	return kept
}

// A scaleBar ends at the right of the map, beneath it.
type scaleBar struct {
	Length int
	Text   string
}

func (v view) scaleBar() scaleBar {
	if !v.globe {
		cells := roundStep(max(1, width/10/v.ky))
		if cells == 1 {
			return scaleBar{round(v.ky), "1 cell"}
		}
		return scaleBar{round(cells * v.ky), number(int64(cells)) + " cells"}
	}
	metres := roundStep(width / 10 / v.ky * metresPerDegree)
	bar := scaleBar{round(metres / metresPerDegree * v.ky), fmt.Sprintf("%g m", metres)}
	if metres >= 1000 {
		bar.Text = number(int64(metres/1000)) + " km"
	}
	// The bar says where it holds, if it is 5% off at an edge of the map.
	for _, edge := range []float64{v.window.Min[1], v.window.Max[1]} {
		if math.Abs(math.Cos(edge*math.Pi/180)*v.ky/v.kx-1) > 0.05 {
			bar.Text += " at latitude " + v.coordinate(1, v.parallel, 1)
			break
		}
	}
	return bar
}
