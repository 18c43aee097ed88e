package grid

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestZonesAgreeWithTheStandardLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, name := range strings.Fields("America/New_York Australia/Lord_Howe America/Havana America/Sao_Paulo Pacific/Apia Europe/Dublin") {
		zone, err := LoadTimeZone(name)
		require.NoError(t, err)
		place, err := time.LoadLocation(name)
		require.NoError(t, err)
		for _, change := range zone.Offsets[1:] {
			at := time.UnixMilli(int64(change.from)).Add(time.Duration(random.IntN(4*3600)-2*3600) * time.Second).In(place)
			instant, clock := FromTime(at), zone.Clock(FromTime(at))
			require.Equal(t, at.Format(time.DateTime), time.UnixMilli(int64(clock)).UTC().Format(time.DateTime), name)
			require.True(t, zone.First(clock) <= instant && instant <= zone.Last(clock), "%s at %v", name, at)
			require.Equal(t, clock, zone.Clock(zone.Instant(Moment{Clock: clock, Form: Local})), "%s at %v", name, at)

			back, err := Time.Parse(zone.Format(Time, instant))
			require.NoError(t, err)
			require.Equal(t, instant, back)
		}
	}
}

func FuzzOffset(f *testing.F) {
	f.Add("2026-03-08T03:00:00-04:00:00")
	f.Add("1883-11-18T12:00:00-04:56:02")
	f.Fuzz(func(t *testing.T, text string) {
		var read, again Offset
		if read.UnmarshalText([]byte(text)) != nil {
			return
		}
		zone := &TimeZone{Name: "a", Offsets: []Offset{read}}
		if zone.validate() != nil {
			return
		}
		require.Equal(t, 0.0, zone.First(zone.Clock(0)))
		written, err := read.MarshalText()
		require.NoError(t, err)
		require.NoError(t, again.UnmarshalText(written))
		require.Equal(t, read, again)
	})
}

func FuzzParsePart(f *testing.F) {
	for _, text := range []string{"0", "23", " Tues", "sept", "ma", "-1"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, part := range []Kind{Hour, Weekday, Month} {
			if cell, err := part.ParsePart(text); err == nil {
				again, err := part.ParsePart(Axis{Kind: part}.CellNames()[cell])
				require.NoError(t, err)
				require.Equal(t, cell, again)
			}
		}
	})
}

func FuzzMonths(f *testing.F) {
	f.Add("1mo", int32(20000))
	f.Add(" 18 MO", int32(-9000))
	zone, err := LoadTimeZone("America/Havana")
	require.NoError(f, err)
	f.Fuzz(func(t *testing.T, step string, days int32) {
		if Months(step) == 0 {
			return
		}
		require.Equal(t, Months(step), Months(strconv.Itoa(Months(step))+"mo"))
		values, at := Values{Kind: Time, Zone: zone}, float64(days%100_000)*day
		values.Add(at)
		axis, err := values.Axis(Axis{Column: "time", Step: step})
		require.NoError(t, err)
		scale, err := axis.Scale(zone)
		require.NoError(t, err)
		require.True(t, scale.Edge(0) <= at && at < scale.Edge(1))
		require.Equal(t, 1, time.UnixMilli(int64(zone.Clock(scale.Edge(1)))).UTC().Day())
	})
}
