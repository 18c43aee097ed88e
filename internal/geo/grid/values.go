package grid

import (
	"errors"
	"fmt"
	"math"
	"time"
)

// timeSteps are the default steps of a time axis, from fine to coarse.
var timeSteps = []float64{1, 10, 100, second, minute, hour, day}

const (
	// secondsStep is the index of a second in timeSteps.
	secondsStep = 3
	week        = 7 * day
	// firstMonday is that of 1970, on the clock.
	firstMonday = 4 * day
)

// Values gathers a column's numbers or times, in constant memory, to find an axis that
// holds them. Set Kind and Zone before use.
type Values struct {
	Kind Kind
	Zone *TimeZone

	all spread
	// grain holds, for each value, the coarsest step it lies on: an index of
	// timeSteps or -1 for a time, and a power of ten for a number other than 0.
	grain spread
	// offHour says that some value is a local midnight that is not on the hour in UTC.
	offHour bool
}

// Add takes in a value from Kind.Parse.
func (v *Values) Add(value float64) {
	v.all.add(value)
	switch {
	case v.Kind == Time:
		i := len(timeSteps) - 1
		if v.Zone.First(floorTo(v.Zone.Clock(value), day)) != value {
			i--
			for i >= 0 && (value != math.Floor(value) || int64(value)%int64(timeSteps[i]) != 0) {
				i--
			}
		}
		v.offHour = v.offHour || i == len(timeSteps)-1 && int64(value)%hour != 0
		v.grain.add(float64(i))
	case value != 0:
		v.grain.add(float64(toDecimal(value).exp))
	}
}

// Merge takes in the values of other, which has the same Kind.
func (v *Values) Merge(other *Values) {
	v.all.merge(other.all)
	v.grain.merge(other.grain)
	v.offHour = v.offHour || other.offHour
}

// Axis returns the shortest axis that holds the values, with edges at multiples of the step; with
// no values it has one cell. want has its Column, and may have a Step.
//
// With no Step it takes the coarsest of the default steps that all values lie on, and is Exact.
// If that makes too many cells and want is Open, the axis is cut down to just beyond want's Low
// and High, which are those of the only range that will be asked. Failing that, it has the finest
// step that fits.
func (v *Values) Axis(want Axis) (Axis, error) {
	steps, exact := v.defaultSteps()
	a := Axis{Column: want.Column, Kind: v.Kind, Dates: want.Dates, Coarse: want.Step != ""}
	if want.Step != "" {
		size, err := v.Kind.ParseStep(want.Step)
		if err != nil {
			return Axis{}, fmt.Errorf("column %q: %w", want.Column, err)
		}
		if exact && (v.Kind != Time || steps[0] < day || v.Zone == nil) {
			a.Grain = steps[0]
		}
		steps, exact = []float64{size}, false
	}
	for i, size := range steps {
		a.Step, a.Exact = v.Kind.formatStep(size), exact && i == 0
		if Months(want.Step) > 0 {
			a.Step = want.Step
		}
		axis, err := v.axis(a, size, v.all.lo, v.all.hi)
		if errors.Is(err, errTooFine) && want.Open {
			axis, err = v.openAxis(a, size, want)
		}
		if !errors.Is(err, errTooFine) {
			return axis, err
		}
	}
	return Axis{}, fmt.Errorf("column %q: %w", want.Column, errTooFine)
}

// defaultSteps returns them from fine to coarse, and whether all values lie on the first.
func (v *Values) defaultSteps() (steps []float64, exact bool) {
	grain := int(v.grain.lo)
	if v.Kind == Time {
		if v.offHour && grain < len(timeSteps)-1 {
			grain = min(grain, secondsStep)
		}
		return timeSteps[max(grain, 0):], grain >= 0
	}
	for exp := grain; exp <= 308; exp++ {
		if step := (decimal{1, exp}).float(); step > 0 {
			steps = append(steps, step)
		}
	}
	return steps, decimal{1, grain}.float() > 0
}

// openAxis is axis for the values in and next to the range of want. All others fall into its
// first or its last cell.
func (v *Values) openAxis(a Axis, step float64, want Axis) (Axis, error) {
	lo, hi, err := a.Bounds(v.Zone, want.Low, want.High)
	if err != nil {
		return Axis{}, fmt.Errorf("column %q: %w", a.Column, err)
	}
	margin := 2 * step
	if want.Step == "" && math.IsInf(hi-lo, 0) {
		// Growth is measured against the part of a range that is on the axis. So fine a step must not seem large.
		margin = 1000 * step
	}
	if math.IsInf(lo, 0) {
		lo = hi
	} else if math.IsInf(hi, 0) {
		hi = lo
	}
	onValues := func(x float64) float64 { return min(max(x, v.all.lo), v.all.hi) }
	a.Open = true
	return v.axis(a, step, onValues(lo-margin), onValues(hi+margin))
}

// axis gives a its ends, so that it holds lo and hi.
func (v *Values) axis(a Axis, step, lo, hi float64) (Axis, error) {
	local, origin := v.Kind == Time && (step > hour || !a.Exact), 0.0
	if v.Kind == Time && v.Zone != nil && math.Mod(step, week) == 0 {
		origin = firstMonday
	}
	clock := lo
	if local {
		clock = v.Zone.Clock(lo)
	}
	stride := toDecimal(step)
	units, ok := toDecimal(clock - origin).in(stride.exp)
	if !ok {
		return Axis{}, fmt.Errorf("column %q: %w", a.Column, errTooFine)
	}
	units -= (units%stride.digits + stride.digits) % stride.digits
	low := decimal{units, stride.exp}.float() + origin
	if months := Months(a.Step); months > 0 {
		// Steps count from a January, so that 3mo is a quarter of the calendar.
		t := time.UnixMilli(int64(floorTo(clock, 1))).UTC()
		low = addMonths(clock, -(12*t.Year()+int(t.Month()-time.January))%months)
	}
	if local && step > hour {
		low = v.Zone.First(low)
	} else if local {
		low = v.alignedBelow(lo, step, hi)
	}
	a.Low, a.High = v.Zone.Format(v.Kind, low), v.Zone.Format(v.Kind, hi)
	if _, _, err := a.Bounds(v.Zone, a.Low, a.High); err != nil {
		// A zone's offset has taken a date such as 9999-12-31 out of the years that can be written.
		return Axis{}, fmt.Errorf("column %q: %w", a.Column, errTooFine)
	}
	_, err := a.Scale(v.Zone)
	return a, err
}

// alignedBelow returns the last instant up to low from which whole steps lead to a multiple of the
// step on the clocks at hi. Those of long ago, as at a stray date, were often odd minutes off.
func (v *Values) alignedBelow(low, step, hi float64) float64 {
	ahead := v.Zone.Clock(hi) - hi
	return floorTo(low+ahead, step) - ahead
}
