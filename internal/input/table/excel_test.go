package table

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestColumnOf(t *testing.T) {
	for name, want := range map[string]int{
		"A1": 1, "z9": 26, "AA10": 27, "$B$7": 2, "ZZ1": 702, "XFD1048576": 16384,
		"": 0, "A": 0, "7": 0, "$7": 0, "A0": 0, "A-1": 0, "A1B": 0, "A 1": 0, "Ä1": 0, "XFE1": 0, "A1048577": 0,
		strings.Repeat("Z", 40) + "1": 0,
	} {
		assert.Equal(t, want, columnOf(name), name)
	}
}

func FuzzColumnOf(f *testing.F) {
	f.Add("$aB$12")
	shape := regexp.MustCompile(`^([A-Za-z$]+)\+?[0-9]+$`)
	f.Fuzz(func(t *testing.T, name string) {
		letters := ""
		for column := columnOf(name); column > 0; column = (column - 1) / 26 {
			letters = string(rune('A'+(column-1)%26)) + letters
		}
		if letters != "" {
			require.Equal(t, letters, strings.ToUpper(strings.ReplaceAll(shape.ReplaceAllString(name, "$1"), "$", "")))
		}
	})
}

func TestTimeOf(t *testing.T) {
	for _, c := range []struct {
		days     float64
		from1904 bool
		want     string
	}{
		{0.5, false, "1899-12-30T12:00:00Z"},
		{1, false, "1900-01-01T00:00:00Z"},
		{59, false, "1900-02-28T00:00:00Z"},
		{60, false, "1900-02-28T00:00:00Z"},
		{61, false, "1900-03-01T00:00:00Z"},
		{25569 + 1.2344/86400, false, "1970-01-01T00:00:01.234Z"},
		{2958465, false, "9999-12-31T00:00:00Z"},
		{1, true, "1904-01-02T00:00:00Z"},
		{24107.25, true, "1970-01-01T06:00:00Z"},
	} {
		got, inRange := timeOf(c.days, c.from1904)
		assert.True(t, inRange, c.days)
		assert.Equal(t, c.want, got.Format(time.RFC3339Nano), c.days)
	}
	for _, days := range []float64{-1, 2958466, 1e300} {
		_, inRange := timeOf(days, false)
		assert.False(t, inRange, days)
	}
}
