package grid

import (
	"fmt"
	"math"
)

// parseEnd reads an end of an axis or a range. As the high end, a date stands for its whole day,
// and a local time that happens twice for its second occurrence.
func (z *TimeZone) parseEnd(kind Kind, text string, high bool) (float64, error) {
	if kind != Time {
		return ParseNumber(text)
	}
	m, err := ParseMoment(text)
	return z.end(m, high), err
}

func (z *TimeZone) end(m Moment, high bool) float64 {
	switch {
	case m.Form == Absolute:
		return m.UTC()
	case !high:
		return z.First(m.Clock)
	case m.Form == Date:
		return Time.Before(z.First(m.Clock + day))
	}
	return z.Last(m.Clock)
}

// Bounds reads the ends of a range on a, which needs only a Kind. An empty end is infinite. With
// no time zone, a date as the high end takes the offset of the low end.
func (a Axis) Bounds(z *TimeZone, low, high string) (lo, hi float64, err error) {
	bounds, offset := [2]float64{math.Inf(-1), math.Inf(1)}, 0.0
	for i, text := range [2]string{low, high} {
		switch {
		case text == "":
		case a.Kind != Time:
			bounds[i], err = ParseNumber(text)
		default:
			var m Moment
			m, err = ParseMoment(text)
			if a.Dates {
				m = Moment{Clock: floorTo(m.Clock, day), Form: Date}
			}
			bounds[i] = z.end(m, i == 1)
			if z == nil && m.Form == Date {
				bounds[i] -= offset
			}
			offset = m.Offset
		}
		if err != nil {
			return 0, 0, err
		}
	}
	if bounds[0] <= bounds[1] {
		return bounds[0], bounds[1], nil
	}
	if a.Kind == Time && z != nil && isLocalRange(low, high) {
		return 0, 0, fmt.Errorf("%s..%s holds no time, as the clocks of %s skip it", low, high, z)
	}
	return 0, 0, fmt.Errorf("%s..%s is reversed: write %[2]s..%[1]s", low, high)
}

// isLocalRange reports whether two times have no offsets, and are in order on the clock.
func isLocalRange(low, high string) bool {
	lo, _ := ParseMoment(low)
	hi, _ := ParseMoment(high)
	return lo.Form != Absolute && hi.Form != Absolute && lo.Clock <= (*TimeZone)(nil).end(hi, true)
}
