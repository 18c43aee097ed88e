package atlas

import (
	"math"
	"strconv"
	"strings"
	"unicode"
)

// Drawings are width units wide, and stretch to the screen. Their text must not stretch with them, so it is laid out
// twice, for a narrow and for a wide screen, and the style sheet shows one of the two.
const (
	width   = 2000
	labelPx = 12
)

// A screen is a range of sizes that a drawing may have.
type screen struct {
	class string
	// px is the least width of the drawing.
	px float64
}

var screens = [...]screen{{"narrow", 270}, {"wide", 600}}

// em is the greatest size of a label's font, in units.
func (s screen) em() float64 { return labelPx * width / s.px }

// A label is text in a drawing.
type label struct {
	X, Y        int
	Class, Text string
	// Mark, if the label has a tick above it, is the class of that.
	Mark string
}

// A tip is what a part of a drawing says on hover or focus.
type tip struct {
	Name, Value string
}

// Short is as much of the name as fits on a line of a phone.
func (t tip) Short() string { return shorten(t.Name, 22) }

// Full is the whole tip on one line.
func (t tip) Full() string { return strings.TrimSuffix(plain(t.Name)+": "+t.Value, ": ") }

// An entry is a Row in words.
type entry struct {
	Row
	Number, Interval string
}

func newEntry(r Row) entry {
	switch {
	case r.Pending:
		return entry{Row: r, Number: "not counted"}
	case r.Exact:
		return entry{Row: r, Number: number(r.Count)}
	}
	return entry{r, number(r.Count), span(r.Low, r.High)}
}

func (e entry) tip() tip {
	if e.Interval == "" {
		return tip{e.Name, e.Number}
	}
	return tip{e.Name, "about " + e.Number + " (" + e.Interval + ")"}
}

func number(n int64) string {
	digits, negative := strings.CutPrefix(strconv.FormatInt(n, 10), "-")
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	if negative {
		return "−" + digits
	}
	return digits
}

func span(low, high int64) string { return number(low) + " to " + number(high) }

// plain replaces the characters that do not show, or that would turn the text around them backwards.
func plain(s string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.IsControl(r), r >= '\u202a' && r <= '\u202e', r >= '\u2066' && r <= '\u2069':
			return unicode.ReplacementChar
		}
		return r
	}, s)
}

// runeEms is a generous guess of the width of r, as the font is the reader's.
func runeEms(r rune) float64 {
	switch {
	case strings.ContainsRune(" .,:;'-ijlftrI", r):
		return 0.4
	case r >= 0x1100 || strings.ContainsRune("MWmw@%", r):
		return 1.05
	case unicode.IsLower(r) || unicode.IsDigit(r):
		return 0.64
	}
	return 0.8
}

func textEms(s string) (ems float64) {
	for _, r := range s {
		ems += runeEms(r)
	}
	return ems
}

// shorten makes s plain, and cuts it to about the given width.
func shorten(s string, ems float64) string {
	s = plain(s)
	for i, r := range s {
		ems -= runeEms(r)
		if ems < 0 {
			return s[:i] + "…"
		}
	}
	return s
}

// roundStep is the least of 1, 2, 5, 10, 20... and their tenths that is at least x.
func roundStep(x float64) float64 {
	power := math.Pow10(int(math.Floor(math.Log10(x))))
	for _, m := range []float64{1, 2, 5} {
		if m*power >= x {
			return m * power
		}
	}
	return 10 * power
}

// multiples lists the multiples of step from low to high.
func multiples(step, low, high float64) (all []float64) {
	first := math.Ceil(low / step)
	for i := range int(math.Floor(high/step)-first) + 1 {
		all = append(all, (first+float64(i))*step)
	}
	return all
}

func round(x float64) int { return int(math.Round(x)) }
