package records

import (
	"regexp"
	"strconv"
	"strings"
)

// angleMarks spells the marks of degrees, minutes and seconds in one way.
var angleMarks = strings.NewReplacer(
	"º", "°", "˚", "°", "deg", "°", "''", `"`, "′′", `"`, "’’", `"`, "″", `"`, "”", `"`,
	"′", "'", "’", "'", "´", "'",
	"\u2212", "-", "\u00a0", " ", ",", ".")

var (
	letteredAngle = regexp.MustCompile(`(\d) ?d ?(\d+) ?m ?([\d.]+) ?s`)
	angleForm     = regexp.MustCompile(`^([NSEW+-]?) *(\d{1,3}(?:\.\d+)?)` +
		`(?:(?: *[°D:-] *| +)(\d\d?(?:\.\d+)?)(?:(?: *['M:-] *| +)(\d\d?(?:\.\d+)?) *"?| *['M]?)| *°?) *([NSEW]?)$`)
)

// parseAngle reads degrees with marks, minutes, seconds or a hemisphere, such as 50°30'15"N,
// W 3 41.5 or 50.5°. The hemisphere is N, S, E, W or empty.
func parseAngle(text string) (degrees float64, hemisphere string, ok bool) {
	const longest = 60
	if len(text) > longest {
		return 0, "", false
	}
	// An s after d and m is for seconds, and not for south.
	text = angleMarks.Replace(text)
	if strings.Contains(text, "m") {
		text = letteredAngle.ReplaceAllString(text, `$1°$2'$3"`)
	}
	m := angleForm.FindStringSubmatch(strings.ToUpper(text))
	if m == nil || m[1] != "" && m[5] != "" {
		return 0, "", false
	}
	side, parts := m[1]+m[5], m[2:5]
	hemisphere = strings.Trim(side, "+-")
	// Bare numbers may be a pair of coordinates, a time or a date.
	if hemisphere == "" && !strings.Contains(text, "°") && !strings.Contains(text, `"`) &&
		strings.Count(text, ":") < 2 {
		return 0, "", false
	}
	// Summed in the smallest unit, whole minutes and seconds are rounded only once.
	sum, unit := 0.0, 1.0
	for i, part := range parts {
		if part == "" {
			break
		}
		v, _ := strconv.ParseFloat(part, 64)
		if i > 0 {
			// Rounding writes 59.999 seconds as 60.
			if v > 60 || strings.Contains(parts[i-1], ".") {
				return 0, "", false
			}
			sum, unit = sum*60, unit*60
		}
		sum += v
	}
	if side == "-" || side == "S" || side == "W" {
		sum = 0 - sum
	}
	return sum / unit, hemisphere, true
}
