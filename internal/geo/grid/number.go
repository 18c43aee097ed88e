package grid

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
)

// ParseNumber reads a finite decimal number, in scientific notation or not.
func ParseNumber(text string) (float64, error) {
	text = strings.TrimSpace(text)
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(v) || math.IsInf(v, 0) || strings.ContainsAny(text, "xX_") {
		return 0, fmt.Errorf("%.40q is not a number", text)
	}
	if v == 0 {
		return 0, nil // never -0
	}
	return v, nil
}

func formatNumber(v float64) string {
	if size := math.Abs(v); size != 0 && (size < 1e-9 || size >= 1e21) {
		return strconv.FormatFloat(v, 'g', -1, 64)
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

var lengthUnits = map[string]decimal{
	"cm": {1, -2}, "m": {1, 0}, "km": {1, 3}, "ft": {3048, -4}, "mi": {1609344, -3}, "nmi": {1852, 0},
}

// ParseLength reads a positive length with its unit, such as 20m or 0.5km, and
// returns metres.
func ParseLength(text string) (float64, error) {
	metres, ok := quantity(text, lengthUnits)
	if !ok {
		return 0, fmt.Errorf(
			"%.40q is not a length: write a positive number and cm, m, km, ft, mi or nmi, such as 20m", text)
	}
	return metres, nil
}

// quantity reads a positive number and a unit. It multiplies them as decimals,
// so that 1.1km and 1100m are equal.
func quantity(text string, units map[string]decimal) (float64, bool) {
	text = strings.TrimSpace(text)
	number := strings.TrimRightFunc(text, unicode.IsLetter)
	unit, known := units[strings.ToLower(text[len(number):])]
	v, err := ParseNumber(number)
	if !known || err != nil || v <= 0 {
		return 0, false
	}
	if d := toDecimal(v); d.digits < math.MaxInt64/unit.digits {
		v = decimal{d.digits * unit.digits, d.exp + unit.exp}.float()
	} else {
		v *= unit.float()
	}
	return v, v > 0 && !math.IsInf(v, 0)
}

// A decimal is digits times ten to the power exp.
type decimal struct {
	digits int64
	exp    int
}

// maxDigits bounds the decimals that float64 always tells apart.
const maxDigits = 1e15

// toDecimal returns the shortest decimal that reads back as the finite v.
func toDecimal(v float64) decimal {
	var buf [32]byte
	mantissa, power, _ := strings.Cut(string(strconv.AppendFloat(buf[:0], v, 'e', -1, 64)), "e")
	whole, fraction, _ := strings.Cut(mantissa, ".")
	digits, _ := strconv.ParseInt(whole+fraction, 10, 64)
	exp, _ := strconv.Atoi(power)
	return decimal{digits, exp - len(fraction)}
}

// float returns the float64 nearest to d: the one that its text is read as.
func (d decimal) float() float64 {
	if max(d.digits, -d.digits) <= 1<<53 && max(d.exp, -d.exp) <= 22 { // both operands are exact
		if d.exp < 0 {
			return float64(d.digits) / math.Pow10(-d.exp)
		}
		return float64(float64(d.digits) * math.Pow10(d.exp))
	}
	v, _ := strconv.ParseFloat(fmt.Sprintf("%de%d", d.digits, d.exp), 64)
	return v
}

// in returns d in units of ten to the power exp, rounded down. It is false if
// that is more than maxDigits.
func (d decimal) in(exp int) (int64, bool) {
	for ; d.exp < exp; d.exp++ {
		if d.digits < 0 {
			d.digits -= 9
		}
		d.digits /= 10
	}
	for ; d.exp > exp && max(d.digits, -d.digits) <= maxDigits; d.exp-- {
		d.digits *= 10
	}
	return d.digits, max(d.digits, -d.digits) <= maxDigits
}
