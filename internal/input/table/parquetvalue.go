package table

import (
	"encoding/hex"
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/pprc-go/pprc/internal/geo/grid"
)

const secondsPerDay = 24 * 60 * 60

// converter returns the reading of a column's values that are not null.
func converter(t parquet.Type) func(parquet.Value) Cell {
	var logical format.LogicalTypeValue
	if l := t.LogicalType(); l != nil {
		logical = l.Value
	}
	switch l := logical.(type) {
	case *format.DecimalType:
		exponent := "e" + strconv.Itoa(-int(l.Scale))
		return func(v parquet.Value) Cell { return decimalCell(v, exponent) }
	case *format.DateType:
		return func(v parquet.Value) Cell { return timeCell(time.Unix(int64(v.Int32())*secondsPerDay, 0), grid.Date) }
	case *format.TimestampType:
		perSecond := int64(time.Second / l.Unit.Value.Duration())
		form := grid.Local
		if l.IsAdjustedToUTC {
			form = grid.Absolute
		}
		return func(v parquet.Value) Cell {
			return timeCell(time.Unix(v.Int64()/perSecond, v.Int64()%perSecond*(int64(time.Second)/perSecond)), form)
		}
	case *format.TimeType:
		// Writers set IsAdjustedToUTC on times of day that have no zone, so it says nothing.
		unit := l.Unit.Value.Duration()
		return func(v parquet.Value) Cell { return timeOfDayCell(v, unit) }
	case *format.Float16Type:
		return func(parquet.Value) Cell { return otherCell("a 16-bit float") }
	case *format.JsonType:
		return func(v parquet.Value) Cell { return embeddedJSON(plainCell(v).Text()) }
	case *format.UUIDType:
		return func(v parquet.Value) Cell {
			b := v.ByteArray()
			return textCell(fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:]))
		}
	case *format.IntType:
		if !l.IsSigned && t.Kind() == parquet.Int32 {
			return func(v parquet.Value) Cell { return numberCell(strconv.FormatUint(uint64(v.Uint32()), 10)) }
		} else if !l.IsSigned {
			return func(v parquet.Value) Cell { return numberCell(strconv.FormatUint(v.Uint64(), 10)) }
		}
	}
	return plainCell
}

func plainCell(v parquet.Value) Cell {
	switch v.Kind() {
	case parquet.Boolean:
		return textCell(strconv.FormatBool(v.Boolean()))
	case parquet.Int32:
		return numberCell(strconv.Itoa(int(v.Int32())))
	case parquet.Int64:
		return numberCell(strconv.FormatInt(v.Int64(), 10))
	case parquet.Int96: // nanoseconds and a Julian day
		const unixEpoch = 2440588
		i := v.Int96()
		return timeCell(time.Unix((int64(i[2])-unixEpoch)*secondsPerDay, int64(i[1])<<32|int64(i[0])), grid.Absolute)
	case parquet.Float:
		return floatCell(float64(v.Float()), 32)
	case parquet.Double:
		return floatCell(v.Double(), 64)
	}
	b := v.ByteArray()
	if isText(b) {
		return textCell(string(b))
	}
	if point := wkbCell(v); point.kind == Point {
		return point
	}
	return textCell(BytesText(b))
}

func isText(b []byte) bool { return utf8.Valid(b) && !isBinary(b) }

// BytesText returns the text of a binary value: itself if it is text, and else its hexadecimal digits.
func BytesText(b []byte) string {
	if isText(b) {
		return strings.TrimSpace(string(b))
	}
	return hex.EncodeToString(b)
}

func timeOfDayCell(v parquet.Value, unit time.Duration) Cell {
	count := v.Int64()
	if v.Kind() == parquet.Int32 {
		count = int64(v.Int32())
	}
	if count < 0 || count >= int64(24*time.Hour/unit) {
		return otherCell("a time of day out of range")
	}
	return textCell(time.Time{}.Add(time.Duration(count) * unit).Format("15:04:05.999999999"))
}

func decimalCell(v parquet.Value, exponent string) Cell {
	if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
		return Cell{kind: Number, text: canonical(plainCell(v).text + exponent)}
	}
	const maxBytes = 128
	b := v.ByteArray()
	if len(b) > maxBytes {
		return otherCell("a decimal that is too long")
	}
	n := new(big.Int).SetBytes(b)
	if len(b) > 0 && b[0] >= 0x80 { // two's complement
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
	}
	return Cell{kind: Number, text: canonical(n.String() + exponent)}
}

func geometryCRS(logical format.LogicalTypeValue) (crs string, isGeometry bool) {
	switch l := logical.(type) {
	case *format.GeometryType:
		return l.CRS, true
	case *format.GeographyType:
		return l.CRS, true
	}
	return "", false
}

func wkbCell(v parquet.Value) Cell { return parseWKB(v.ByteArray()) }
