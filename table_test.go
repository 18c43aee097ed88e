package pprc_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/protocol"
)

var everywhere = pprc.BBox{West: 9, South: 49, East: 11, North: 51}

func TestEveryValueIsInOneSlice(t *testing.T) {
	records := visits(4, 120)
	for i := range records {
		// Some lie at the very ends of their days, and on the cuts between tenths.
		records[i].Time = records[i].Time.Add([]time.Duration{0, 24*time.Hour - time.Millisecond, 5 * time.Hour}[i%3])
		records[i].Values["fare"] = float64(i%12-3) / 10
	}
	byDays := func(first, days int) func(pprc.Record) int {
		return func(r pprc.Record) int { return (r.Time.Day()-first+100*days)/days - 100 }
	}
	for _, c := range []struct {
		between pprc.Between
		step    string
		names   string
		slice   func(pprc.Record) int
	}{
		{pprc.Between{Column: "time", Lo: "2026-03-02", Hi: "2026-03-04"}, "1d", "2026-03-02 2026-03-03 2026-03-04", byDays(2, 1)},
		{pprc.Between{Column: "time", Lo: "2026-02-22", Hi: "2026-03-14"}, "1w", "2026-02-22 2026-03-01 2026-03-08", byDays(-6, 7)},
		{pprc.Between{Column: "time", Lo: "2026-03-17"}, "2d", "2026-03-17 2026-03-19", byDays(17, 2)},
		{pprc.Between{Column: "time", Hi: "2026-03-02"}, "1d", "2026-03-01 2026-03-02", byDays(1, 1)},
		{pprc.Between{Column: "fare", Lo: "-0.3", Hi: "0.6"}, "0.3", "-0.3 0 0.3 0.6", func(r pprc.Record) int {
			if tenths := int(r.Values["fare"]*10 + 3.5); tenths <= 9 {
				return tenths / 3
			}
			return -1
		}},
	} {
		q := pprc.Query{Region: everywhere, Between: []pprc.Between{c.between}}
		table, err := pprc.CountEach(t.Context(), []pprc.Holder{pprc.Records(records)}, q,
			pprc.Each(c.between.Column+"="+c.step), &pprc.Options{Settings: inClear})
		require.NoError(t, err)
		var names []string
		for i, p := range table.Parts {
			names = append(names, p.Name)
			require.Equal(t, distinct(records, byID, func(r pprc.Record) bool { return c.slice(r) == i }), p.Count, p.Name)
		}
		require.Equal(t, c.names, strings.Join(names, " "))
	}
}

func TestATableOfFeatures(t *testing.T) {
	records := visits(5, 90)
	polygon, err := pprc.ReadPolygon(strings.NewReader(stripsText()))
	require.NoError(t, err)
	for _, q := range []pprc.Query{{Region: polygon}, {Region: polygon, Boxes: 2, Bounds: true}} {
		table, err := pprc.CountEach(t.Context(), []pprc.Holder{pprc.Records(records)}, q, pprc.EachFeature,
			&pprc.Options{Settings: inClear})
		require.NoError(t, err)
		require.Len(t, table.Parts, len(stripNames))
		for i, p := range table.Parts {
			require.Equal(t, stripNames[i], p.Name)
			require.Equal(t, distinct(records, byID, func(r pprc.Record) bool { return stripOf(r) == p.Name }), p.Count)
			require.False(t, p.Exact)
		}
	}
}

func TestATableKeepsItsRowsWhenItBreaksOff(t *testing.T) {
	records := visits(6, 50)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o := &pprc.Options{Grid: pprc.Grid{Zones: strips(t)}, Settings: pprc.Settings{Backend: "clear", Sketch: "linear"}, Progress: func(p protocol.Progress) {
		if p.Query == 2 && p.Queries == 4 {
			cancel()
		}
	}}
	table, err := pprc.CountEach(ctx, []pprc.Holder{pprc.Records(records)}, pprc.Query{}, pprc.EachZone, o)
	require.ErrorIs(t, err, context.Canceled)
	require.Equal(t, stripNames[2:], table.Pending)
	want := distinct(records, byID, func(r pprc.Record) bool { return stripOf(r) == stripNames[1] })
	require.Regexp(t, `=SUM\(A1\) +\d+ (?s:.*)incomplete: it has 2 of 4 rows`, table.String())
	require.InDelta(t, want, table.Parts[1].Count, 2)
}
