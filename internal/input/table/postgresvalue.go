package table

import (
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/pprc-go/pprc/internal/geo/grid"
)

// The object ids of PostgreSQL's own types. A domain is sent as its base type.
const (
	oidBytea       = 17
	oidInt8        = 20
	oidInt2        = 21
	oidInt4        = 23
	oidJSON        = 114
	oidFloat4      = 700
	oidFloat8      = 701
	oidDate        = 1082
	oidTimestamp   = 1114
	oidTimestampTZ = 1184
	oidJSONB       = 3802
)

// postgresConverter returns the reading of a type's values, as the server prints them.
// Most stay text. So do numeric, which keeps every digit, and PostGIS's geometry and
// geography, which are hex WKB with their reference system.
func postgresConverter(oid uint32) func(string) Cell {
	switch oid {
	case oidInt2, oidInt4, oidInt8:
		return numberCell
	case oidFloat4:
		return postgresFloat(32)
	case oidFloat8:
		return postgresFloat(64)
	case oidDate:
		return postgresTime(grid.Date, time.DateOnly)
	case oidTimestamp:
		return postgresTime(grid.Local, time.DateTime)
	case oidTimestampTZ:
		return postgresTime(grid.Absolute, time.DateTime+"-07", time.DateTime+"-07:00", time.DateTime+"-07:00:00")
	case oidBytea:
		return postgresBytes
	case oidJSON, oidJSONB:
		return embeddedJSON
	}
	return textCell
}

// embeddedJSON reads a value of a column of JSON. A string or a number is what it would be in a
// JSON file, and a list or an object stays text.
func embeddedJSON(text string) Cell {
	text = strings.TrimSpace(text)
	switch {
	case text == "null":
		return Cell{}
	case isJSONNumber([]byte(text)):
		return numberCell(text)
	case strings.HasPrefix(text, `"`):
		plain, err := jsontext.AppendUnquote(nil, text)
		if err != nil {
			return badEscape
		}
		return textCell(string(plain))
	}
	return textCell(text)
}

func postgresFloat(bits int) func(string) Cell {
	return func(text string) Cell {
		f, err := strconv.ParseFloat(text, bits)
		if err != nil {
			return otherCell(text)
		}
		return floatCell(f, bits)
	}
}

// postgresTime makes Other of infinity, and of years before 1 or after 9999.
func postgresTime(form grid.Form, layouts ...string) func(string) Cell {
	return func(text string) Cell {
		for _, layout := range layouts {
			if t, err := time.Parse(layout, text); err == nil {
				return timeCell(t, form)
			}
		}
		return otherCell(text)
	}
}

// postgresBytes reads the points of ST_AsBinary and ST_AsEWKB as it does a geometry.
func postgresBytes(text string) Cell {
	wkb := textCell(strings.TrimPrefix(text, `\x`))
	if _, _, ok := wkb.Point(); ok {
		return wkb
	}
	return textCell(text)
}
