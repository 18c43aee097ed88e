package table

import (
	"encoding/binary"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/encoding/ewkb"
	"github.com/stretchr/testify/require"
)

func TestHexWKB(t *testing.T) {
	for srid, want := range map[int]string{0: "", 4326: "", 4269: "SRID=4269;", 27700: "SRID=27700;"} {
		for _, order := range []binary.ByteOrder{binary.BigEndian, binary.LittleEndian} {
			text := ewkb.MustMarshalToHex(orb.Point{-3.7, 40.4}, srid, order)
			for _, text := range []string{text, strings.ToUpper(text), `\x` + text, "0x" + text} {
				require.Equal(t, want+"POINT (-3.7 40.4)", textCell(text).AsPoint().Text())
				require.Equal(t, Null, textCell(text[:len(text)-2]).AsPoint().Kind())
			}
		}
	}
	// Z, M and ZM, as ISO and PostGIS number them.
	for code, axes := range map[uint32]int{1001: 3, 2001: 3, 3001: 4, 1<<31 | 1: 3, 1<<30 | 1: 3, 3<<30 | 1: 4} {
		b, err := binary.Append(binary.BigEndian.AppendUint32([]byte{0}, code), binary.BigEndian, []float64{1, 2, 3, 4}[:axes])
		require.NoError(t, err)
		require.Equal(t, "POINT (1 2)", textCell(hex.EncodeToString(b)).AsPoint().Text())
	}
}

// FuzzPoint checks that a point keeps its place and its system as text.
func FuzzPoint(f *testing.F) {
	f.Add("srid=4807;POINT Z (1 2 3)")
	f.Add(ewkb.MustMarshalToHex(orb.Point{1, 2}, 3857))
	f.Fuzz(func(t *testing.T, text string) {
		point := textCell(text).AsPoint()
		again := textCell(point.Text()).AsPoint()
		require.Equal(t, []float64{point.x, point.y}, []float64{again.x, again.y})
		if !strings.Contains(text, ":") {
			require.Equal(t, point.CRS() == "", again.CRS() == "")
		}
	})
}
