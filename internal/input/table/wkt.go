package table

import (
	"strconv"
	"strings"

	"github.com/pprc-go/pprc/internal/geo/crs"
)

func cutPrefixFold(s, prefix string) (string, bool) {
	if len(s) < len(prefix) || !strings.EqualFold(s[:len(prefix)], prefix) {
		return s, false
	}
	return s[len(prefix):], true
}

// parseWKT reads a point in well-known text, with PostGIS's optional prefix. Anything
// else is Null.
func parseWKT(s string) Cell {
	system, declared := cutPrefixFold(s, "SRID=")
	if declared {
		system, s, _ = strings.Cut(system, ";")
	}
	s, ok := cutPrefixFold(strings.TrimSpace(s), "POINT")
	if !ok {
		return Cell{}
	}
	s, opened := strings.CutPrefix(strings.TrimLeft(s, " ZMzm"), "(")
	s, closed := strings.CutSuffix(s, ")")
	var at [4]float64
	n := 0
	for field := range strings.FieldsSeq(s) {
		if n == len(at) {
			return Cell{}
		}
		at[n], ok = parseFloat(field, false)
		if !ok {
			return Cell{}
		}
		n++
	}
	if !opened || !closed || n < 2 {
		return Cell{}
	}
	point := pointCell(at[0], at[1])
	if !declared {
		return point
	}
	system = strings.TrimSpace(system)
	if srid, err := strconv.Atoi(system); err == nil {
		return point.declaring(crs.OfSRID(srid))
	}
	return point.declaring(crs.Named(system))
}

// formatWKT writes a Point so that parseWKT reads it back.
func formatWKT(c Cell) string {
	text := "POINT (" + strconv.FormatFloat(c.x, 'f', -1, 64) + " " + strconv.FormatFloat(c.y, 'f', -1, 64) + ")"
	if c.text == "" {
		return text
	}
	return "SRID=" + strings.ReplaceAll(strings.TrimPrefix(c.text, "EPSG:"), ";", ",") + ";" + text
}
