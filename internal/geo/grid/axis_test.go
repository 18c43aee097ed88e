package grid

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestParseTime(t *testing.T) {
	for want, texts := range map[string][]string{
		"2026-03-13T00:00:00Z": {"2026-03-13", "2026/3/13", "20260313", "13/03/2026", "3/13/2026", "13.03.2026",
			"13-Mar-2026", "March 13th, 2026", "13 march 2026", "2026-03-12T24:00", "3/13/2026 12:00 AM"},
		"2026-03-13T14:30:00Z": {"2026-03-13 14:30", "2026-03-13t14:30:00z", "2026-03-13T16:30:00+02:00", "2026-03-13 09:30:00-05",
			"2026-03-13 20:00:00 +0530 IST", "20260313T143000Z", "20260313143000", "1773412200", "1773412200000", "1.7734122e9",
			"Fri, 13 Mar 2026 14:30:00 GMT", "Mar 13, 2026 2:30 PM", "13/Mar/2026:14:30:00 +0000", " 2026-03-13 14:30:00 UTC"},
		"2026-03-13T14:30:00.25Z":   {"2026-03-13 14:30:00.25", "2026-03-13T14:30:00,250", "1773412200.25"},
		"2026-03-13T23:59:59.9995Z": {"2026-03-13T23:59:59.999999999Z"},
		"2026-02-02T00:00:00Z":      {"02/02/2026"},
	} {
		for _, text := range texts {
			v, err := Time.Parse(text)
			assert.NoError(t, err)
			assert.Equal(t, want, Time.Format(v), text)
		}
	}
	for text, cause := range map[string]string{
		"01/02/2026": "1 February or 2 January", "13/02/26": "two-digit year", "26-03-13": "two-digit year",
		"2026-02-30": "no such date", "13/13/2026": "no such date", "2026-03-01 25:00": "no such time",
		"2026-03-01 10:00 CST": "time zones", "46082": "so small", "202603011200": "may be a date", "": "write it as",
	} {
		_, err := Time.Parse(text)
		assert.ErrorContains(t, err, cause, text)
	}
}

func TestParseLength(t *testing.T) {
	for text, want := range map[string]float64{"20m": 20, "1.1 KM": 1100, "1mi": 1609.344, "1e2cm": 1, "20": 0, "-1m": 0, "infm": 0} {
		got, err := ParseLength(text)
		assert.Equal(t, want == 0, err != nil, text)
		assert.Equal(t, want, got, text)
	}
}

func axisOf(kind Kind, step string, texts []string) (Axis, []float64, error) {
	halves := [2]Values{{Kind: kind}, {Kind: kind}}
	var values []float64
	for i, text := range texts {
		v, err := kind.Parse(text)
		if err != nil {
			return Axis{}, nil, err
		}
		halves[i%2].Add(v)
		values = append(values, v)
	}
	halves[0].Merge(&halves[1])
	axis, err := halves[0].Axis(Axis{Column: "c", Step: step})
	return axis, values, err
}

func TestDefaultStep(t *testing.T) {
	for _, c := range []struct {
		kind         Kind
		values, step string
		exact        bool
	}{
		{Number, "", "1", true}, {Number, "0 100 -2500", "100", true}, {Number, "0.3 12.25", "0.01", true},
		{Number, "0.30000000000000004 100", "0.0000001", false}, {Number, "1 1e12", "1000", false},
		{Time, "", "1ms", true}, {Time, "1960-03-01 2026-03-09", "1d", true}, {Time, "2026-03-01T05:00 2026-03-09", "1h", true},
		{Time, "2026-03-01T05:01", "1m", true}, {Time, "2026-03-01T05:01:01 1800-01-01", "1m", false},
		{Time, "2026-03-01T05:01:01.0000001 2026-03-02", "1ms", false},
	} {
		axis, _, err := axisOf(c.kind, "", strings.Fields(c.values))
		require.NoError(t, err)
		assert.Equal(t, c.step, axis.Step, c.values)
		assert.Equal(t, c.exact, axis.Exact, c.values)
	}
}

// The values are whole hundredths, so integers give the right answer.
func TestBetweenAgreesWithIntegers(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for trial := range 400 {
		hundredths, texts := make([]int, 100), make([]string, 100)
		for i := range texts {
			hundredths[i] = rng.IntN(600) - 300
			texts[i] = fmt.Sprintf("%de-2", hundredths[i])
		}
		step := []string{"", "0.1"}[trial%2]
		axis, values, err := axisOf(Number, step, texts)
		require.NoError(t, err)
		scale, err := axis.Scale(nil)
		require.NoError(t, err)
		lo := rng.IntN(8000) - 4000 // thousandths
		hi := lo + rng.IntN(2000)
		in, some := scale.Between(float64(lo)/1000, float64(hi)/1000)
		if step != "" {
			lo, hi = (lo+4000)/100*100-4000, (hi+4000)/100*100-4000+99
		}
		for i, v := range values {
			cell, ok := scale.Cell(v)
			require.True(t, ok)
			require.Equal(t, lo <= hundredths[i]*10 && hundredths[i]*10 <= hi, some && in.Lo <= cell && cell <= in.Hi)
		}
	}
}

func TestOutsideAxis(t *testing.T) {
	scale, err := Axis{Column: "c", Kind: Number, Low: "0.1", High: "0.7", Step: "0.2", Exact: true}.Scale(nil)
	require.NoError(t, err)
	for v, want := range map[float64]bool{-0.1: false, 0.1: true, 0.2: false, 0.3: true, 0.7: true, 0.9: false} {
		_, ok := scale.Cell(v)
		assert.Equal(t, want, ok, v)
	}
}

func FuzzAxis(f *testing.F) {
	f.Add("0.1", "-1e9", "0.5", false)
	f.Add("5e-324", "1e308", "", false)
	f.Add("2026-03-01 10:00+01", "13 Mar 1960", "15m", true)
	f.Add("1773412200.0001", "0001-01-01", "", true)
	f.Fuzz(func(t *testing.T, a, b, step string, times bool) {
		kind := Number
		if times {
			kind = Time
		}
		axis, values, err := axisOf(kind, step, []string{a, b})
		if err != nil {
			return
		}
		scale, err := axis.Scale(nil)
		require.NoError(t, err)
		for _, v := range values {
			cell, ok := scale.Cell(v)
			require.True(t, ok && uint64(cell) < scale.Extent(), "%v on %+v", v, axis)
			require.True(t, scale.Edge(int64(cell)) <= v && v < scale.Edge(int64(cell)+1))
		}
	})
}

func TestFromTime(t *testing.T) {
	assert.Equal(t, -0.5, FromTime(time.Unix(0, -1)))
}
