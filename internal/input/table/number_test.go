package table

import (
	"math/big"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestCanonical(t *testing.T) {
	for literal, want := range map[string]string{
		"42": "42", "42.0": "42", "4.2e1": "42", "4200E-2": "42", "-0.0": "0", "100": "100", "1e2": "100", "-1.50": "-1.5",
		"1e-3": "0.001", "0.50": "0.5", "12345678901234567890123": "12345678901234567890123", "1e999999999": "1e999999999",
	} {
		assert.Equal(t, want, canonical(literal), literal)
	}
}

func TestWhatIsNotANumberOrAPoint(t *testing.T) {
	for _, text := range []string{"", "-", ".", "NaN", "inf", "0x1p2", "1_0", "1,5", "1e999", "1.2.3", "POINT EMPTY", "POINT (1)", "POINT (1 2", "MULTIPOINT (1 2)"} {
		_, number := textCell(text).Float()
		_, _, point := textCell(text).Point()
		assert.False(t, number || point, text)
	}
}

func TestWKT(t *testing.T) {
	for _, text := range []string{"POINT (8.5 -47)", "point(8.5  -47)", "SRID=4326;POINT Z (8.5 -4.7e1 3)"} {
		x, y, ok := textCell(text).Point()
		assert.True(t, ok, text)
		assert.Equal(t, [2]float64{8.5, -47}, [2]float64{x, y})
	}
}

// FuzzCell checks numbers against strconv and math/big, and points against
// their own text.
func FuzzCell(f *testing.F) {
	for _, seed := range []string{"-122.419416", "4.2e1", "0.1234567890123456", "POINT (1 2)", wkb(1, 1, 2)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		if got, ok := parseFloat(s, false); ok && s[0] < 0x80 && got != 0 {
			want, err := strconv.ParseFloat(s, 64)
			require.NoError(t, err)
			require.Zero(t, want-got)
			exact, _ := new(big.Rat).SetString(s)
			rewritten, _ := new(big.Rat).SetString(canonical(s))
			require.Zero(t, exact.Cmp(rewritten))
		}
		for _, cell := range []Cell{textCell(s), parseWKB([]byte(s))} {
			if x, y, ok := cell.Point(); ok {
				u, v, _ := parseWKT(pointCell(x, y).Text()).Point()
				require.Equal(t, [2]float64{x, y}, [2]float64{u, v})
			}
		}
	})
}
