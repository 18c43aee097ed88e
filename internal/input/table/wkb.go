package table

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"strings"

	"github.com/pprc-go/pprc/internal/geo/crs"
)

var wkbTypes = [...]string{
	2: "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection",
}

// parseWKB reads a point in ISO or extended well-known binary. An empty point
// is Null, and anything else is Other.
func parseWKB(b []byte) Cell {
	const hasZ, hasM, hasSRID = 1 << 31, 1 << 30, 1 << 29
	invalid := otherCell("it is not valid WKB")
	if len(b) < 5 || b[0] > 1 {
		return invalid
	}
	order := [...]binary.ByteOrder{binary.BigEndian, binary.LittleEndian}[b[0]]
	code, b, srid := order.Uint32(b[1:]), b[5:], int32(0)
	if code&hasSRID != 0 && len(b) >= 4 {
		srid, b = int32(order.Uint32(b)), b[4:] //nolint:gosec // An SRID has a sign.
	}
	switch kind := (code &^ (hasZ | hasM | hasSRID)) % 1000; {
	case kind > 1 && int(kind) < len(wkbTypes):
		return otherCell(fmt.Sprintf("its type is %q", wkbTypes[kind]))
	case kind != 1 || len(b) != 16 && len(b) != 24 && len(b) != 32:
		return invalid
	}
	x, y := math.Float64frombits(order.Uint64(b)), math.Float64frombits(order.Uint64(b[8:]))
	if math.IsNaN(x+y) || math.IsInf(x+y, 0) {
		return Cell{}
	}
	return pointCell(x, y).declaring(crs.OfSRID(int(srid)))
}

// parseHexWKB is parseWKB for a point in hexadecimal digits, which may follow \x or 0x.
// What cannot be one is Null.
func parseHexWKB(s string) Cell {
	const shortest, longest = 5 + 2*8, 9 + 4*8
	s = strings.TrimPrefix(strings.TrimPrefix(s, `\x`), "0x")
	if len(s) < 2*shortest || len(s) > 2*longest || s[0] != '0' {
		return Cell{}
	}
	b, err := hex.DecodeString(s)
	if err != nil {
		return Cell{}
	}
	return parseWKB(b)
}
