package grid

import (
	"errors"
	"fmt"
	"math"
)

// timeSteps are the default steps of a time axis, from fine to coarse.
var timeSteps = []float64{1, 10, 100, second, minute, hour, day}

// Values gathers a column's values, in constant memory, to find an axis that
// holds them. Set Kind before use.
type Values struct {
	Kind Kind

	all spread
	// grain holds, for each value, the coarsest step it lies on: an index of
	// timeSteps or -1 for a time, and a power of ten for a number other than 0.
	grain spread
}

// Add takes in a value from Kind.Parse.
func (v *Values) Add(value float64) {
	v.all.add(value)
	switch {
	case v.Kind == Time:
		i := len(timeSteps) - 1
		for i >= 0 && (value != math.Floor(value) || int64(value)%int64(timeSteps[i]) != 0) {
			i--
		}
		v.grain.add(float64(i))
	case value != 0:
		v.grain.add(float64(toDecimal(value).exp))
	}
}

// Merge takes in the values of other, which has the same Kind.
func (v *Values) Merge(other *Values) {
	v.all.merge(other.all)
	v.grain.merge(other.grain)
}

// Axis returns the shortest axis that holds the values, with edges at multiples
// of the step; with no values it has one cell. If step is empty, it is the
// coarsest of the default steps that all values lie on, and the axis is Exact;
// where there is none, or it makes too many cells, it is the finest that fits.
func (v *Values) Axis(column, step string) (Axis, error) {
	if step != "" {
		size, err := v.Kind.ParseStep(step)
		if err != nil {
			return Axis{}, fmt.Errorf("column %q: %w", column, err)
		}
		return v.axis(column, size, false)
	}
	grain := int(v.grain.lo)
	steps := timeSteps[min(max(grain, 0), len(timeSteps)):]
	if v.Kind != Time {
		steps = nil
		for exp := grain; exp <= 308; exp++ {
			steps = append(steps, decimal{1, exp}.float())
		}
	}
	for i, size := range steps {
		if size == 0 {
			continue
		}
		axis, err := v.axis(column, size, i == 0 && (v.Kind != Time || grain >= 0))
		if !errors.Is(err, errTooFine) {
			return axis, err
		}
	}
	return Axis{}, fmt.Errorf("column %q: %w", column, errTooFine)
}

func (v *Values) axis(column string, step float64, exact bool) (Axis, error) {
	stride := toDecimal(step)
	low, ok := toDecimal(v.all.lo).in(stride.exp)
	if !ok {
		return Axis{}, fmt.Errorf("column %q: %w", column, errTooFine)
	}
	low -= (low%stride.digits + stride.digits) % stride.digits
	a := Axis{
		Column: column,
		Kind:   v.Kind,
		Low:    v.Kind.Format(decimal{low, stride.exp}.float()),
		High:   v.Kind.Format(v.all.hi),
		Step:   v.Kind.formatStep(step),
		Exact:  exact,
	}
	_, err := a.Scale()
	return a, err
}
