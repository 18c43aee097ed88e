package grid

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// spell writes a moment in ISO 8601, with as much as its form has.
func spell(m Moment) string {
	t := time.UnixMilli(int64(m.UTC())).In(time.FixedZone("", int(m.Offset/second)))
	return t.Format(map[Form]string{Absolute: time.RFC3339Nano, Local: "2006-01-02T15:04:05.999", Date: time.DateOnly}[m.Form])
}

var moments = map[string][]string{
	"2026-03-01":          {"2026-03-01", "20260301", "1 March 2026", "01MAR2026", "1mar2026", "1/3/26", "01MAR26", "Mar 1, 26"},
	"1969-03-01":          {"01.03.69"},
	"2068-03-01":          {"01.03.68"},
	"2026-03-01T00:00:00": {"2026-03-01 00:00:00", "1/3/26 12:00 AM", "20260301000000", "01MAR2026:00:00:00"},
	"2026-03-01T18:00:00Z": {
		"2026-03-01T18:00:00Z", "1 Mar 2026 6pm UTC", "2026-03-01 18:00 GMT", "1772388000", "2026-03-01 18:00 Etc/UTC",
	},
	"2026-03-01T18:00:00-07:00": {
		"2026-03-01T18:00:00-07:00", "2026-03-01 18:00:00.000 America/Denver", "2026-03-01T18:00[America/Denver]",
		"01/03/2026 6:00 PM US/Mountain", "2026-03-01 18:00 -0700 Europe/Paris", "2026-03-01 18:00 Etc/GMT+7",
	},
	"2026-03-01T18:00:00-03:00": {"2026-03-01 18:00 America/Argentina/Buenos_Aires"},
	// A skipped hour has the offset before the change, and a repeated one is its first occurrence.
	"2026-03-08T02:30:00-05:00": {"2026-03-08 02:30 America/New_York"},
	"2026-11-01T01:30:00-04:00": {"2026-11-01 01:30 America/New_York"},
	"2026-04-05T02:30:00+11:00": {"2026-04-05 02:30 Australia/Sydney"},
}

func TestMomentsKeepTheirForm(t *testing.T) {
	style := TimeStyle{Order: DayFirst, ShortYears: true}
	for want, texts := range moments {
		for _, text := range texts {
			m, err := style.Parse(text)
			require.NoError(t, err)
			assert.Equal(t, want, spell(m), text)
		}
	}
	for text, cause := range map[string]string{
		"2026-03-01 18:00 Mars/Olympus": "no time zone", "2026-03-01 Europe/Paris": "needs a time of day",
		"31FEB2026": "no such date", "01XYZ2026": "no such date", "1/3/6": "two-digit year", "3/14/26": "no such date",
	} {
		_, err := style.Parse(text)
		assert.ErrorContains(t, err, cause, text)
	}
	_, err := TimeStyle{Order: DayFirst}.Parse("01MAR26")
	assert.ErrorIs(t, err, ErrShortYear)
}

var timesOfDay = map[string]string{
	"14:30": "14:30:00", "2:30 PM": "14:30:00", "1430": "14:30:00", "143015": "14:30:15", "14:30:00.25": "14:30:00.25",
	"0.604167": "14:30:00", "0.6041666666666666": "14:30:00", "0.000": "00:00:00", "1899-12-30T14:30:00": "14:30:00",
	"2026-03-01 14:30": "14:30:00", "14:30:00-05": "14:30:00-05:00", "14:30 Asia/Tokyo": "14:30:00+09:00",
	"45": "", "930": "", "0.30": "", "1.250": "", "25:00": "", "2026-03-02 14:30": "", "2026-03-01": "", "": "",
}

func TestTimeOfDayOnADate(t *testing.T) {
	date, err := ParseMoment("2026-03-01")
	require.NoError(t, err)
	for text, want := range timesOfDay {
		m, err := date.At(text)
		if want == "" {
			assert.Error(t, err, text)
			continue
		}
		require.NoError(t, err)
		assert.Equal(t, "2026-03-01T"+want, spell(m), text)
	}
}

func FuzzTimeOfDay(f *testing.F) {
	for text := range timesOfDay {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		date := Moment{Clock: 20000 * day, Form: Date}
		if m, err := date.At(text); err == nil {
			require.NotEqual(t, Date, m.Form)
			require.InDelta(t, date.Clock+day/2, m.Clock, day/2)
		}
	})
}

func columnOf(texts []string) TimeStyle {
	var tally UnixTally
	for _, text := range texts {
		tally.Add(text)
	}
	return TimeStyle{Unix: true, Column: tally.Column()}
}

func TestAColumnOfBirthsHasOneUnit(t *testing.T) {
	rng := rand.New(rand.NewPCG(24, 24))
	for _, perSecond := range []int64{1, 1e3, 1e6, 1e9} {
		// The first also spells a date.
		seconds := []int64{19700301, 86400 * 10, -86400 * 400}
		for range 300 {
			seconds = append(seconds, (rng.Int64N(80*365)-30*365)*86400+2*86400*1000)
		}
		var texts []string
		for _, s := range seconds {
			texts = append(texts, strconv.FormatInt(s*perSecond, 10))
		}
		style := columnOf(texts)
		assert.False(t, style.Column.Doubtful)
		for i, text := range texts {
			m, err := style.Parse(text)
			require.NoError(t, err)
			require.Equal(t, seconds[i]*1000, int64(m.UTC()), text)
		}
	}
}

var unixColumns = []struct {
	texts, years string
	doubtful     bool
}{
	{"44582400000 1000000000 170812800000 1590969600000", "1971 1970 1975 2020", false},
	{"44582400000 7.62048e10", "1971 1972", true},
	{"1773412200 1773412200000 1773412201", "2026 2026 2026", true},
	{"1773412200 1773412200000 1773412201000", "2026 2026 2026", true},
	{"1773412200 253402300799 253402300799 9999999999 0", "2026 9999 9999 2286 1970", false},
	{"1773412200000 -62135596800000", "2026 1", false},
	{"1773412200 46082 12345678", "2026 - -", false},
	{"300000000 -999 999999", "1979 - -", false},
	{"20260301 20260302 199901011", "2026 2026 1976", false},
	{"20260313143000123", "-", false},
}

func TestUnixColumns(t *testing.T) {
	for _, c := range unixColumns {
		style := columnOf(strings.Fields(c.texts))
		var years []string
		for text := range strings.FieldsSeq(c.texts) {
			year := "-"
			if m, err := style.Parse(text); err == nil {
				year = strconv.Itoa(time.UnixMilli(int64(m.UTC())).UTC().Year())
			}
			years = append(years, year)
		}
		assert.Equal(t, c.years, strings.Join(years, " "), c.texts)
		assert.Equal(t, c.doubtful, style.Column.Doubtful, c.texts)
	}
}

// FuzzUnixColumn checks that a marked number keeps its value, and reads alone as it did in its column.
func FuzzUnixColumn(f *testing.F) {
	for _, c := range unixColumns {
		f.Add(c.texts)
	}
	f.Fuzz(func(t *testing.T, column string) {
		style := columnOf(strings.Fields(column))
		for text := range strings.FieldsSeq(column) {
			whole, err := style.Parse(text)
			if err != nil || style.Column.Unit == 0 {
				continue
			}
			marked := style.Column.Mark(text)
			alone, err := columnOf([]string{marked}).Parse(marked)
			require.NoError(t, err)
			require.InDelta(t, whole.UTC(), alone.UTC(), 0.5, marked)
			before, _ := ParseNumber(text)
			after, _ := ParseNumber(marked)
			require.InDelta(t, before, after, 0)
		}
	})
}

// FuzzISO holds the fast path against the general one, and against the standard library.
func FuzzISO(f *testing.F) {
	for _, text := range []string{
		"2024-02-29", "2026-02-29", "2026-03-01 14:30:00", "1969-12-31T23:59:59.9999Z", "2026-03-01T14:30:00.25-03:30",
		"2026-03-01T24:30:00Z", "2026-13-01", "2026-03-00",
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		fast, ok := ParseISO(text)
		if !ok {
			return
		}
		general, err := readSpelling(lowerTime(text), TimeStyle{})
		require.NoError(t, err)
		require.Equal(t, general, fast)
		missing := map[Form]string{Local: "Z", Date: "T00:00:00Z"}[fast.Form]
		want, err := time.Parse(time.RFC3339, strings.Replace(text, " ", "T", 1)+missing)
		require.NoError(t, err)
		require.InDelta(t, FromTime(want), fast.UTC(), 0)
	})
}

func BenchmarkParseISO(b *testing.B) {
	for b.Loop() {
		_, _ = Time.Parse("2026-03-01T14:30:00Z")
	}
}
