package grid

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// A Kind says what a column holds. A number or a time is a float64.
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

// ParseStep reads a positive number, or for times a span such as 15m, 1d or 1mo. A month
// has its mean length.
func (k Kind) ParseStep(text string) (float64, error) {
	if months := Months(text); k == Time && months > 0 {
		return float64(months) * meanMonth, nil
	}
	if k == Time {
		return parseSpan(text)
	}
	step, err := ParseNumber(text)
	if err != nil || step <= 0 {
		return 0, fmt.Errorf("%.40q is not a step for numbers: write a positive number, such as 0.1", text)
	}
	return step, nil
}

const meanMonth = 146097 * day / (400 * 12)

// Months returns the number of calendar months in a step such as 3mo, and 0 for any other.
func Months(step string) int {
	digits, found := strings.CutSuffix(strings.ToLower(strings.TrimSpace(step)), "mo")
	months, err := strconv.Atoi(strings.TrimSpace(digits))
	if !found || err != nil || months < 1 || months > 1200 {
		return 0
	}
	return months
}

// Format writes a value so that it reads back as the same, as either end of a range.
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

// An Axis places the values of one column in cells. One of numbers or times runs from Low to
// High inclusive, in steps that start at Low. The three are text, as its Kind parses them.
type Axis struct {
	Column string `json:"column" toml:"column"`
	Kind   Kind   `json:"kind" toml:"kind"`
	Low    string `json:"low,omitempty" toml:"low,omitempty"`
	High   string `json:"high,omitempty" toml:"high,omitempty"`
	Step   string `json:"step,omitempty" toml:"step,omitempty"`
	// Exact says that every value is at the start of its cell, so that a range
	// need not grow to whole steps. Any other value is outside the axis.
	Exact bool `json:"exact,omitempty" toml:"exact,omitempty"`
	// Values are those of a List.
	Values []string `json:"-" toml:"values,omitempty"`

	// The rest can be known only where an axis is fitted to the records, and is never stored.

	// Grain, if not 0, is a number of which every value is a multiple.
	Grain float64 `json:"-" toml:"-"`
	// Coarse says that the step was stated, and the ends are those of the records.
	Coarse bool `json:"-" toml:"-"`
	// Dates says that every value is a plain date, so that a range stands for its calendar days.
	Dates bool `json:"-" toml:"-"`
	// Complete says that a List has every value, so that none is Other.
	Complete bool `json:"-" toml:"-"`
	// Open says that the first and the last cell also hold the values beyond them.
	Open bool `json:"-" toml:"-"`
}
