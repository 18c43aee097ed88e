package grid

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/pprc-go/pprc/protocol"
)

// A Scale is an Axis of numbers or times that is checked and ready to place values.
type Scale struct {
	axis Axis
	zone *TimeZone
	// Step i starts at low + i*step, in units of ten to the power exp.
	low, step int64
	exp       int
	// local says that those are values of the zone's clocks, and not instants.
	local bool
	// months, if not 0, is the length of a step in calendar months.
	months int
	// parts is 2 if the value at which a step starts has a cell to itself, and else 1.
	parts int64
	high  float64
	cells int64
}

// Scale checks a and prepares it for use. Times with no offset are those of z, and so are steps
// of over an hour: a day lasts from one local midnight to the next.
func (a Axis) Scale(z *TimeZone) (Scale, error) {
	s, err := a.scale(z)
	if err != nil {
		return Scale{}, fmt.Errorf("column %q: %w", a.Column, err)
	}
	return s, nil
}

var errTooFine = errors.New("the step is too fine: an axis has at most 2^32 cells, with edges of at most 15 digits")

func (a Axis) scale(z *TimeZone) (Scale, error) {
	if a.Kind != Number && a.Kind != Time {
		return Scale{}, fmt.Errorf("the kind is number, time, list, hour, weekday or month, not %.40q", a.Kind)
	}
	low, errLow := z.parseEnd(a.Kind, a.Low, false)
	high, errHigh := z.parseEnd(a.Kind, a.High, true)
	step, errStep := a.Kind.ParseStep(a.Step)
	for _, err := range []error{errLow, errHigh, errStep} {
		if err != nil {
			return Scale{}, err
		}
	}
	if low > high {
		return Scale{}, fmt.Errorf("low %s is above high %s", a.Low, a.High)
	}
	s := Scale{axis: a, zone: z, parts: 1, high: high, months: Months(a.Step), local: a.Kind == Time && step > hour}
	if s.local {
		low, high = z.StartOf(low), z.Clock(high)
	}
	if s.months > 0 {
		low = addMonths(low, 0)
	}
	start, stride := toDecimal(low), toDecimal(step)
	s.exp = stride.exp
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
	s.cells = max(end-s.low, 0)/s.step + 1
	if s.local { // Months and local days vary in length.
		s.cells += 2
		s.cells = s.index(s.high) + 1
	}
	return s, nil
}

// StartOf returns the clock value of which an instant is the First. That is what clocks show then,
// unless they have just skipped a midnight.
func (z *TimeZone) StartOf(instant float64) float64 {
	clock := z.Clock(instant)
	if midnight := floorTo(clock, day); z.First(midnight) == instant {
		return midnight
	}
	return clock
}

// addMonths returns the start of the month that is n after that of a clock value.
func addMonths(clock float64, n int) float64 {
	t := time.UnixMilli(int64(floorTo(clock, 1))).UTC()
	return FromTime(time.Date(t.Year(), t.Month()+time.Month(n), 1, 0, 0, 0, 0, time.UTC))
}

func floorTo(v, step float64) float64 { return math.Floor(v/step) * step }

// withEdges gives the value at which each step starts a cell to itself, if there is room. A range
// whose ends are on steps then holds no other value, whether or not the values are whole numbers.
func (s Scale) withEdges() Scale {
	if s.axis.Kind == Number && !s.axis.Exact && s.cells < protocol.MaxExtent/2 {
		s.parts, s.cells = 2, 2*s.cells
	}
	return s
}

// Extent returns the number of cells.
func (s Scale) Extent() uint64 { return uint64(s.cells) }

// High returns the greatest value of the axis.
func (s Scale) High() float64 { return s.high }

// Edge returns the least value of cell i, which is above all of cell i-1.
func (s Scale) Edge(i int64) float64 {
	var edge float64
	if s.months > 0 {
		edge = addMonths(decimal{s.low, s.exp}.float(), int(i)*s.months)
	} else {
		edge = decimal{s.low + i/s.parts*s.step, s.exp}.float()
	}
	switch {
	case s.local:
		return s.zone.First(edge)
	case i%s.parts != 0:
		return math.Nextafter(edge, math.Inf(1))
	}
	return edge
}

func (s Scale) index(v float64) int64 {
	return search(v, (v/math.Pow10(s.exp)-float64(s.low))/float64(s.step)*float64(s.parts), s.cells, s.Edge)
}

// Cell returns the cell of a value. It is false outside the axis.
func (s Scale) Cell(v float64) (uint32, bool) {
	i := s.index(v)
	start := s.Edge(i)
	if !(start <= v && v <= s.high) {
		return uint32(i), s.axis.Open
	}
	return uint32(i), !s.axis.Exact || v == start
}

// Between returns the cells that may hold a value from lo to hi, which may be
// infinite. It is false if there are none.
func (s Scale) Between(lo, hi float64) (protocol.Interval, bool) {
	first, last := s.index(lo), s.index(hi)
	if s.axis.Exact && s.Edge(first) < lo {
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
	if !ok || s.axis.Exact {
		return cells, ok
	}
	first, last := int64(cells.Lo), int64(cells.Hi)
	if s.Edge(first) < lo {
		first++
	}
	if min(s.axis.Kind.Before(s.Edge(last+1)), s.high) > hi {
		last--
	}
	if first > last {
		return protocol.Interval{}, false
	}
	return protocol.Interval{Lo: uint32(first), Hi: uint32(last)}, true
}

// Growth returns the length that the cells have outside lo to hi, over that of the part of the
// range which is on the axis. It may be infinite. On a Coarse axis one stray value could make an
// open range as long as it likes, so there it is taken to be no longer than a step.
func (s Scale) Growth(lo, hi float64, cells protocol.Interval) float64 {
	kind, open := s.axis.Kind, math.IsInf(hi-lo, 0)
	from, to := s.Edge(int64(cells.Lo)), min(kind.Before(s.Edge(int64(cells.Hi)+1)), s.high)
	lo, hi = max(lo, from), min(hi, to)
	extra, asked := lo-from+to-hi, hi-lo
	if all, ok := s.multiples(from, to); ok {
		within, _ := s.multiples(lo, hi)
		extra, asked = (all-within)*s.axis.Grain, within*s.axis.Grain
	}
	if open && s.axis.Coarse {
		asked = min(asked, decimal{s.step, s.exp}.float())
	}
	if s.axis.Exact || extra <= 0 {
		return 0
	}
	return extra / max(asked, 0)
}

// multiples returns how many multiples of the grain lie from lo to hi. Only those can be values.
// It is false if the axis has no grain, or they have too many digits.
func (s Scale) multiples(lo, hi float64) (float64, bool) {
	grain := s.axis.Grain
	if grain == 0 {
		return 0, false
	}
	if s.axis.Kind == Time {
		return math.Floor(hi/grain) - math.Ceil(lo/grain) + 1, true
	}
	// The grain of numbers is a power of ten, by which only decimals divide exactly.
	exp := toDecimal(grain).exp
	last, okLast := toDecimal(hi).in(exp)
	negatedFirst, okFirst := toDecimal(-lo).in(exp)
	return float64(last + negatedFirst + 1), okLast && okFirst
}
