package table

import (
	"strconv"
	"strings"
)

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// parseFloat reads a finite decimal number. Up to 15 digits and their power of
// ten are exact as floats, so one division rounds correctly.
func parseFloat(s string, comma bool) (float64, bool) {
	body, negative := strings.CutPrefix(s, "-")
	var mantissa int64
	digits, point := 0, -1
	for i := range len(body) {
		switch b := body[i]; {
		case b-'0' <= 9 && digits < len(powersOfTen)-1:
			mantissa = mantissa*10 + int64(b-'0')
			digits++
		case point < 0 && (b == '.' || b == ',' && comma):
			point = digits
		default:
			return parseLongFloat(s, comma)
		}
	}
	f := float64(mantissa)
	if point >= 0 {
		f /= powersOfTen[digits-point]
	}
	if negative {
		f = -f
	}
	return f, digits > 0
}

func parseLongFloat(s string, comma bool) (float64, bool) {
	if rest, ok := strings.CutPrefix(s, "\u2212"); ok { // the typographic minus
		s = "-" + rest
	}
	if comma {
		s = strings.Replace(s, ",", ".", 1)
	}
	if strings.Trim(s, "0123456789+-.eE") != "" {
		return 0, false
	}
	f, err := strconv.ParseFloat(s, 64)
	return f, err == nil
}

// BeyondFloat reports whether a plain decimal with no needless zero is an integer of size 2⁵³ or more.
func BeyondFloat(number string) bool {
	const limit = "9007199254740992"
	digits := strings.TrimPrefix(number, "-")
	return (len(digits) > len(limit) || len(digits) == len(limit) && digits >= limit) && !strings.Contains(digits, ".")
}

// maxExponent is past the range of floats. A larger one is not written out.
const maxExponent = 400

// canonical rewrites a decimal literal without exponent or needless zeros.
func canonical(s string) string {
	body, negative := strings.CutPrefix(s, "-")
	exponent := 0
	if i := strings.IndexAny(body, "eE"); i >= 0 {
		var err error
		exponent, err = strconv.Atoi(body[i+1:])
		if err != nil || exponent < -maxExponent || exponent > maxExponent {
			return s
		}
		body = body[:i]
	} else if body != "" && body[0] > '0' && body[0] <= '9' {
		if strings.Contains(s, ".") {
			return strings.TrimSuffix(strings.TrimRight(s, "0"), ".")
		}
		return s
	}
	whole, fraction, _ := strings.Cut(strings.TrimPrefix(body, "+"), ".")
	digits := strings.TrimLeft(whole+fraction, "0")
	point := len(digits) - len(fraction) + exponent
	digits = strings.TrimRight(digits, "0")
	switch {
	case digits == "":
		return "0"
	case point <= 0:
		digits = "0." + strings.Repeat("0", -point) + digits
	case point >= len(digits):
		digits += strings.Repeat("0", point-len(digits))
	default:
		digits = digits[:point] + "." + digits[point:]
	}
	if negative {
		return "-" + digits
	}
	return digits
}

// A notation is how a file's text writes numbers.
type notation uint8

const (
	decimalPoint notation = iota
	// pointOrComma has both as decimal marks.
	pointOrComma
	// decimalComma may group digits with points.
	decimalComma
)

// mayBeGrouped reports whether a number could be thousands set off by mark.
func mayBeGrouped(s, mark string) bool {
	whole, fraction, _ := strings.Cut(strings.TrimLeft(s, "+-"), mark)
	return len(fraction) == 3 && len(whole) >= 1 && len(whole) <= 3 && whole != "0"
}

// guessNotation takes a comma for a decimal mark if some number has one that
// cannot be grouping, or between semicolons if no number has a decimal point.
func guessNotation(sample []Row, delimiter byte) notation {
	commas, points, anyPoint := false, false, false
	for _, row := range sample {
		for _, cell := range row.Cells {
			if _, ok := parseFloat(cell.text, true); ok && cell.kind == Text {
				point := strings.Contains(cell.text, ".")
				commas = commas || strings.Contains(cell.text, ",") && !mayBeGrouped(cell.text, ",")
				points, anyPoint = points || point && !mayBeGrouped(cell.text, "."), anyPoint || point
			}
		}
	}
	switch {
	case !commas && (delimiter != ';' || anyPoint):
		return decimalPoint
	case points || delimiter == ',':
		return pointOrComma
	}
	return decimalComma
}
