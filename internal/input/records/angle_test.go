package records

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

var angles = map[string]float64{
	`40°26'15"N`: 40.4375, "40° 26′ 15″ S": -40.4375, "W 3 42.0": -3.7, "3º42'w": -3.7, "-0°30'": -0.5,
	"40:26:15": 40.4375, "40-26-15N": 40.4375, "40d26m15s": 40.4375, "40d26m15sS": -40.4375, "40,5 N": 40.5,
	"003.7E": 3.7, "40.5°": 40.5, `40 deg 26' 15.00" N`: 40.4375, "40°26'15''": 40.4375, "S40.5": -40.5,
}

func TestAngles(t *testing.T) {
	for text, want := range angles {
		got, _, ok := parseAngle(text)
		assert.True(t, ok, text)
		assert.InDelta(t, want, got, 0, text)
	}
	for _, text := range []string{
		"", "N", "40 26", "12:30", "1-2-3", "-40°S", "N40S", "40°61'", "40.5°30'", "0030.5N", `40°15"`, "1,234", "40°N 3°W",
	} {
		_, _, ok := parseAngle(text)
		assert.False(t, ok, text)
	}
}

func TestWestOfIsDecimal(t *testing.T) {
	for east, west := range map[float64]float64{349.9: -10.1, 360: 0, 180.0001: -179.9999} {
		assert.InDelta(t, west, westOf(east), 0)
	}
}

func FuzzAngle(f *testing.F) {
	for text := range angles {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if v, hemisphere, ok := parseAngle(text); ok {
			assert.Less(t, math.Abs(v), 1002.0)
			assert.True(t, hemisphere == "" || v == 0 || v < 0 == (hemisphere == "S" || hemisphere == "W"))
		}
	})
}
