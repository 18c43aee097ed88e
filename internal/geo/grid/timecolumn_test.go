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

var logLayouts = []string{
	"02/Jan/2006:15:04:05 -0700", "[02/Jan/2006:15:04:05 -0700]", time.RFC1123Z, time.RubyDate,
	"Mon, 2 Jan 2006 15:04:05 -0700 (MST)", "Mon Jan 02 2006 15:04:05 GMT-0700 (Mitteleuropäische Normalzeit)",
	"2006-01-02 15:04:05.999999999 -0700 MST", "2006-01-02 15:04:05 -0700 MST m=+0.000012",
	"2006-01-02 15:04:05 -0700 -07", "2006-01-02 15:04:05-07:00:00", "2006-01-02T15:04:05Z07:00[Europe/Paris]",
	"2006/01/02 15:04:05,000 -07:00",
}

func TestSpellingsOfLogs(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for range 100 {
		at := time.Unix(1e9+rng.Int64N(8e8), 0).In(time.FixedZone("ABC", (rng.IntN(49)-24)*1800))
		texts := []string{
			strconv.FormatInt(at.UnixMicro(), 10), strconv.FormatInt(at.UnixNano(), 10),
			"/Date(" + strconv.FormatInt(at.UnixMilli(), 10) + at.Format("-0700") + ")/",
		}
		for _, layout := range logLayouts {
			texts = append(texts, at.Format(layout))
		}
		for _, layout := range []string{time.ANSIC, time.UnixDate, time.RFC1123, "Mon 02 Jan 15:04:05 2006", "2 Jan 2006 15:04:05 UT"} {
			texts = append(texts, at.UTC().Format(layout))
		}
		for _, text := range texts {
			v, err := Time.Parse(text)
			require.NoError(t, err)
			require.InDelta(t, at.UnixMilli(), v, 0, text)
		}
	}
	v, err := Time.Parse("1773446399999999999")
	require.NoError(t, err)
	assert.Equal(t, "2026-03-13T23:59:59.9995Z", Time.Format(v))
	for _, text := range []string{"Fri Mar 13 14:30:00 CST 2026", "Fri Mar 13 2026 14:30:00 (Japan)", "20260313143000123"} {
		_, err := Time.Parse(text)
		assert.Error(t, err, text)
	}
}

var clues = map[string]TimeClue{
	"13/3/2026": ShowsDayFirst, "Fri 3-13-2026 1:00 PM": ShowsMonthFirst, "01.02.2026 10:00": EitherOrder,
	"2/2/2026": NoClue, "31/2/2026": NoClue, "2026-03-01": NoClue, "1 Feb 2026": NoClue, "50.1234": NoClue,
	"Mar 1 10:00 2026": NoClue, "2026030212": DateOrUnix, "2026030212.0": DateOrUnix, "202603021259": DateOrUnix,
	"13/3/26": ShortDayFirst, "3/13/26 1:00 PM": ShortMonthFirst, "1.2.26": ShortEitherOrder, "01MAR26": NoClue,
	"01/02/2026 10:00 America/Port-au-Prince": EitherOrder,
	"2026030299": ShowsUnix, "2026030212.5": ShowsUnix, "9999999999": NoClue, "20260302125900": NoClue,
}

func TestClues(t *testing.T) {
	for text, want := range clues {
		assert.Equal(t, want, ClueOf(text), text)
	}
}

// FuzzTime checks that the order matters only to text whose clue says so, and that
// YearFirst keeps the instant.
func FuzzTime(f *testing.F) {
	for text := range clues {
		f.Add(text)
	}
	for _, texts := range moments {
		for _, text := range texts {
			f.Add(text)
		}
	}
	for _, layout := range logLayouts {
		f.Add(time.Unix(1.7e9, 0).UTC().Format(layout))
	}
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = TimeStyle{Order: MonthFirst, ShortYears: true}.Parse(text) // It must not panic.
		day, errDay := TimeStyle{Order: DayFirst}.Parse(text)
		month, errMonth := TimeStyle{Order: MonthFirst}.Parse(text)
		if errDay != nil || errMonth != nil || day == month || text != strings.TrimSpace(text) {
			return
		}
		require.Equal(t, EitherOrder, ClueOf(text))
		plain, err := Time.Parse(YearFirst(text, DayFirst))
		require.NoError(t, err)
		require.InDelta(t, day.UTC(), plain, 0)
	})
}
