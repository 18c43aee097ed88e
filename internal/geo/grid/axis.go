package grid

import (
	"errors"
	"fmt"
	"math"

	"github.com/pprc-go/pprc/protocol"
)

// A Kind says what a column holds. A value of either kind is a float64.
type Kind string

// The kinds of axis.
const (
	Number Kind = "number"
	// Time values are milliseconds since 1970 in UTC. Whatever lies between
	// two milliseconds is the half.
	Time Kind = "time"
)

// Parse reads a value. A date stands for its first instant.
func (k Kind) Parse(text string) (float64, error) {
	if k == Time {
		first, _, err := parseTime(text, TimeStyle{})
		return first, err
	}
	return ParseNumber(text)
}

// ParseHigh reads the high end of a range. A date stands for its last instant.
func (k Kind) ParseHigh(text string) (float64, error) {
	if k == Time {
		_, last, err := parseTime(text, TimeStyle{})
		return last, err
	}
	return ParseNumber(text)
}

// ParseStep reads a positive number, or for times a span such as 15m or 1d.
func (k Kind) ParseStep(text string) (float64, error) {
	if k == Time {
		return parseSpan(text)
	}
	step, err := ParseNumber(text)
	if err != nil || step <= 0 {
		return 0, fmt.Errorf("%.40q is not a step for numbers: write a positive number, such as 0.1", text)
	}
	return step, nil
}

// Format writes a value so that Parse and ParseHigh read it back.
func (k Kind) Format(v float64) string {
	if k == Time {
		return formatTime(v)
	}
	return formatNumber(v)
}

// Before returns the greatest value below an edge of a cell.
func (k Kind) Before(edge float64) float64 {
	if k == Time {
		return edge - 0.5
	}
	return math.Nextafter(edge, math.Inf(-1))
}

func (k Kind) formatStep(step float64) string {
	if k == Time {
		return formatSpan(step)
	}
	return formatNumber(step)
}

// An Axis places the values of one column, Low to High inclusive, in cells of
// one Step that start at Low. The three are text, as its Kind parses them.
type Axis struct {
	Column string `json:"column" toml:"column"`
	Kind   Kind   `json:"kind" toml:"kind"`
	Low    string `json:"low" toml:"low"`
	High   string `json:"high" toml:"high"`
	Step   string `json:"step" toml:"step"`
	// Exact says that every value is at the start of its cell, so that a range
	// need not grow to whole steps. Any other value is outside the axis.
	Exact bool `json:"exact,omitempty" toml:"exact,omitempty"`
}

// A Scale is an Axis that is checked and ready to place values.
type Scale struct {
	kind  Kind
	exact bool
	// Cell i starts at low + i*step, in units of ten to the power exp.
	low, step int64
	exp       int
	high      float64
	cells     int64
}

// Scale checks a and prepares it for use.
func (a Axis) Scale() (Scale, error) {
	if a.Column == "" {
		return Scale{}, errors.New("an axis needs the name of its column")
	}
	s, err := a.scale()
	if err != nil {
		return Scale{}, fmt.Errorf("column %q: %w", a.Column, err)
	}
	return s, nil
}

var errTooFine = errors.New("the step is too fine: an axis has at most 2^32 cells, with edges of at most 15 digits")

func (a Axis) scale() (Scale, error) {
	if a.Kind != Number && a.Kind != Time {
		return Scale{}, fmt.Errorf("the kind is %q or %q, not %.40q", Number, Time, a.Kind)
	}
	low, errLow := a.Kind.Parse(a.Low)
	high, errHigh := a.Kind.ParseHigh(a.High)
	step, errStep := a.Kind.ParseStep(a.Step)
	for _, err := range []error{errLow, errHigh, errStep} {
		if err != nil {
			return Scale{}, err
		}
	}
	if low > high {
		return Scale{}, fmt.Errorf("low %s is above high %s", a.Low, a.High)
	}
	start, stride := toDecimal(low), toDecimal(step)
	s := Scale{kind: a.Kind, exact: a.Exact, exp: stride.exp, high: high}
	if low != 0 {
		s.exp = min(s.exp, start.exp)
	}
	var okLow, okStep bool
	s.low, okLow = start.in(s.exp)
	s.step, okStep = stride.in(s.exp)
	end, okHigh := toDecimal(high).in(s.exp)
	if !okLow || !okStep || !okHigh || s.exp < -300 || (end-s.low)/s.step >= protocol.MaxExtent {
		return Scale{}, errTooFine
	}
	s.cells = (end-s.low)/s.step + 1
	return s, nil
}

// Extent returns the number of cells.
func (s Scale) Extent() uint64 { return uint64(s.cells) }

// Edge returns the least value of cell i, which is above all of cell i-1.
func (s Scale) Edge(i int64) float64 { return decimal{s.low + i*s.step, s.exp}.float() }

func (s Scale) index(v float64) int64 {
	return search(v, (v/math.Pow10(s.exp)-float64(s.low))/float64(s.step), s.cells, s.Edge)
}

// Cell returns the cell of a value. It is false outside the axis.
func (s Scale) Cell(v float64) (uint32, bool) {
	i := s.index(v)
	if start := s.Edge(i); !(start <= v && v <= s.high) || s.exact && v != start {
		return 0, false
	}
	return uint32(i), true
}

// Between returns the cells that may hold a value from lo to hi, which may be
// infinite. It is false if there are none.
func (s Scale) Between(lo, hi float64) (protocol.Interval, bool) {
	first, last := s.index(lo), s.index(hi)
	if s.exact && s.Edge(first) < lo {
		first++
	}
	if first > last || hi < s.Edge(0) || lo >= s.Edge(s.cells) {
		return protocol.Interval{}, false
	}
	return protocol.Interval{Lo: uint32(first), Hi: uint32(last)}, true
}

// Within is like Between, but returns the cells that can hold no other value.
func (s Scale) Within(lo, hi float64) (protocol.Interval, bool) {
	cells, ok := s.Between(lo, hi)
	if !ok || s.exact {
		return cells, ok
	}
	first, last := int64(cells.Lo), int64(cells.Hi)
	if s.Edge(first) < lo {
		first++
	}
	if min(s.kind.Before(s.Edge(last+1)), s.high) > hi {
		last--
	}
	if first > last {
		return protocol.Interval{}, false
	}
	return protocol.Interval{Lo: uint32(first), Hi: uint32(last)}, true
}
